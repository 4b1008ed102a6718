//! Takes plotly.js from the crate that carries it, and compresses it for the dashboard.

use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;

fn main() -> Result<(), Box<dyn Error>> {
    let tags = plotly::Plot::offline_js_sources();
    let first = tags.split_once('>').and_then(|(_, rest)| rest.split_once("</script>"));
    let script = first.map(|(script, _)| script).filter(|script| script.contains("plotly.js v"));
    let script = script.ok_or("the plotly crate's first script is no longer plotly.js")?;

    let file = File::create(PathBuf::from(std::env::var("OUT_DIR")?).join("plotly.js.gz"))?;
    let mut packed = GzEncoder::new(file, Compression::default());
    packed.write_all(script.as_bytes())?;
    packed.finish()?;
    Ok(())
}
