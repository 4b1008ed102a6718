//! One pass over a file of any size, for all that is sought in it.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use emcee_protocol::parse_json;
use serde_json::Value;

use super::lines;
use super::sought::{Found, Sought};

/// The most that a pattern, or a JSON object among other text, can span.
const LONGEST_BLOCK: usize = 1 << 20;
/// The largest file that is read as one JSON document.
const LARGEST_DOCUMENT: u64 = 16 << 20;

/// The last text of each sought value.
pub(super) fn scan(path: &Path, sought: &[&Sought]) -> io::Result<Vec<Option<Found>>> {
    let (mut found, mut object) = (vec![None; sought.len()], String::new());
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    lines::for_each(BufReader::with_capacity(1 << 16, file), |line| {
        // An object's own keys outrank those of the objects within it.
        let json = gather_object(&mut object, line);
        for (sought, found) in sought.iter().zip(&mut found) {
            let in_json = json.as_ref().and_then(|json| sought.in_json(json));
            if let Some(text) = in_json.or_else(|| sought.in_text(line)) {
                *found = Some(text);
            }
        }
    })?;
    for (sought, found) in sought.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
        *found = match sought {
            Sought::Name(..) => None,
            Sought::Pattern(_) => sought.in_text(&lines::last(path, LONGEST_BLOCK as u64)?),
            Sought::Pointer(_) if size > LARGEST_DOCUMENT => {
                return Err(io::Error::other("it is too large to search as JSON, at over 16 MB"));
            }
            Sought::Pointer(_) => {
                let text = lines::last(path, LARGEST_DOCUMENT)?;
                let json = parse_json(text.trim_start_matches('\u{feff}')).ok();
                json.and_then(|json| sought.in_json(&json))
            }
        };
    }
    Ok(found)
}

/// Collects the lines of a JSON object that starts a line, and gives it when it is complete.
fn gather_object(so_far: &mut String, line: &str) -> Option<Value> {
    if line.starts_with('{') || so_far.len() > LONGEST_BLOCK {
        so_far.clear();
    }
    if line.starts_with('{') || !so_far.is_empty() {
        so_far.push_str(line);
    }
    let may_be_whole = line.starts_with(['{', '}']) && line.trim_end().ends_with('}');
    let json = parse_json(may_be_whole.then_some(so_far.as_str())?).ok();
    // Braces that closed on no JSON are the log's own, and trying them again would never end.
    if json.is_some() || line.starts_with('}') {
        so_far.clear();
    }
    json
}
