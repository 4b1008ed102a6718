//! One pass over a file of any size, for all that is sought in it.

use std::io;

use emcee_protocol::parse_json;
use serde_json::Value;

use super::history;
use super::label::Outline;
use super::lines::Log;
use super::named::Tracker;
use super::sought::{Found, Sought, Wanted, json_text};

/// The most that a pattern, or a JSON object among other text, can span.
const LONGEST_BLOCK: usize = 1 << 20;
/// The largest file that is read as one JSON document.
const LARGEST_DOCUMENT: u64 = 16 << 20;

/// The last value of each that is wanted.
pub(super) fn scan(log: &Log, wanted: &[Wanted]) -> io::Result<Vec<Option<Found>>> {
    let (mut object, mut outline) = (String::new(), Outline::default());
    let mut found = vec![None; wanted.len()];
    let mut trackers: Vec<_> = wanted.iter().map(|of| of.sought.name().map(Tracker::new)).collect();
    if wanted.iter().any(|of| !matches!(of.sought, Sought::Column(_))) {
        log.for_each(|line| {
            let json = gather_object(&mut object, line);
            outline.reach(line);
            trackers.iter_mut().flatten().for_each(|tracker| tracker.see(line, &outline));
            outline.enter(line);
            for ((wanted, found), tracker) in wanted.iter().zip(&mut found).zip(&mut trackers) {
                let own_key = json.as_ref().zip(wanted.sought.name());
                let own_key = own_key.and_then(|(json, name)| json.get(&name.text));
                if let Some((tracker, value)) = tracker.as_mut().zip(own_key) {
                    tracker.see_key(&json_text(value));
                }
                let in_json = json.as_ref().and_then(|json| wanted.at_pointer(json));
                if let Some(value) = in_json.or_else(|| wanted.by_pattern(line)) {
                    *found = Some(value);
                }
            }
        })?;
    }
    let finish = |((wanted, found), tracker): ((&Wanted, Option<Found>), Option<Tracker<'_>>)| {
        Ok(match &wanted.sought {
            _ if found.is_some() => found,
            Sought::Name(_) => tracker.and_then(|tracker| tracker.value(wanted.unit())),
            Sought::Column(column) => Some(history::read(log, column, &wanted.reading)?),
            Sought::Pattern(_) => wanted.by_pattern(&log.last(LONGEST_BLOCK as u64)?),
            Sought::Pointer(_) if log.size()? > LARGEST_DOCUMENT => {
                return Err(io::Error::other("it is too large to search as JSON, at over 16 MB"));
            }
            Sought::Pointer(_) => {
                let json = parse_json(&log.last(LARGEST_DOCUMENT)?).ok();
                json.and_then(|json| wanted.at_pointer(&json))
            }
        })
    };
    wanted.iter().zip(found).zip(trackers).map(finish).collect()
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
