//! The lines of a log of any size, as a terminal would show them.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

/// A longer line is cut at the next blank or comma, and at twice this whatever comes.
const LONGEST_LINE: usize = 1 << 20;

static ESCAPES: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\x1b(\[[0-?]*[ -/]*[@-~]|\(B)").expect("the pattern is valid"));

/// Visits each line, without colour codes. A carriage return ends a line too.
pub(super) fn for_each(mut log: impl BufRead, mut visit: impl FnMut(&str)) -> io::Result<()> {
    let mut line = Vec::new();
    loop {
        let chunk = log.fill_buf()?;
        if chunk.is_empty() {
            visit(&plain(&line));
            return Ok(());
        }
        let overlong = line.len() >= LONGEST_LINE;
        let end = chunk.iter().position(|&byte| {
            matches!(byte, b'\n' | b'\r') || (overlong && matches!(byte, b' ' | b','))
        });
        line.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
        let used = end.map_or(chunk.len(), |end| end + 1);
        log.consume(used);
        if end.is_some() || line.len() >= 2 * LONGEST_LINE {
            visit(&plain(&line));
            line.clear();
        }
    }
}

/// The whole lines in the last `size` bytes of a file, without colour codes.
pub(super) fn last(path: &Path, size: u64) -> io::Result<String> {
    let mut file = File::open(path)?;
    let start = file.metadata()?.len().saturating_sub(size);
    file.seek(SeekFrom::Start(start))?;
    let mut bytes = Vec::new();
    file.take(size).read_to_end(&mut bytes)?;
    let text = plain(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    let whole = text.trim_end().split_once('\n').filter(|_| start > 0).map(|(_, whole)| whole);
    Ok(whole.unwrap_or(text.trim_end()).to_owned())
}

fn plain(bytes: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(bytes);
    if bytes.contains(&0x1b) { ESCAPES.replace_all(&text, "").into_owned().into() } else { text }
}
