//! The dashboard's files, compiled in, and the one file that a report makes of them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Map, Value, json};

/// The page.
pub const INDEX: &str = include_str!("../web/index.html");
/// Its style sheet.
pub const STYLE: &str = concat!(
    include_str!("../web/style/page.css"),
    include_str!("../web/style/states.css"),
    include_str!("../web/style/controls.css")
);
/// plotly.js, in gzip.
pub const PLOTLY_GZIP: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.gz"));

macro_rules! modules {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../web/", $name)))),*] };
}

/// Each JavaScript module's name and source.
pub const MODULES: &[(&str, &str)] = modules![
    "accuracy.js",
    "api.js",
    "app.js",
    "array.js",
    "controls.js",
    "cost.js",
    "costmap.js",
    "curves.js",
    "distribution.js",
    "dom.js",
    "events.js",
    "findings.js",
    "format.js",
    "front.js",
    "health.js",
    "learning.js",
    "levels.js",
    "marks.js",
    "methods.js",
    "outliers.js",
    "overlays.js",
    "overview.js",
    "plot.js",
    "posterior.js",
    "progress.js",
    "queue.js",
    "report.js",
    "run.js",
    "runs.js",
    "sensitivity.js",
    "slice.js",
    "surface.js",
    "timeline.js",
    "traces.js",
    "views.js",
    "workers.js"
];

/// A page that draws `data` with the dashboard's own modules, and asks for nothing else.
pub(crate) fn standalone(data: &Value) -> String {
    // A module that is a `data:` address has no folder, so its imports go through a map.
    let entry = |(name, source): &(&str, &str)| {
        let source = BASE64_STANDARD.encode(source.replace("from \"./", "from \"emcee/"));
        (format!("emcee/{name}"), format!("data:text/javascript;base64,{source}").into())
    };
    let imports: Map<_, _> = MODULES.iter().map(entry).collect();
    include_str!("../web/report.html")
        .replace("/* style */", STYLE)
        .replace("\"imports\"", &json!({ "imports": imports }).to_string())
        .replace("\"plotly\"", &json!(BASE64_STANDARD.encode(PLOTLY_GZIP)).to_string())
        // Last, and with no `<` left, so that no text of a user's is taken for anything else.
        .replace("\"data\"", &data.to_string().replace('<', "\\u003c"))
}
