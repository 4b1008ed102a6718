//! Finds the values that a solver gave in error. docs/outliers.md has the rules and their reasons.
//!
//! Some values give themselves away: they are [`markers`]. Any others must be parted from the rest
//! by one of the [`gaps`], and also lack the [`support`] that a real peak or jump has around it.

mod gaps;
mod markers;
mod support;

use emcee_space::{Scale, Space};

use self::support::Entry;

/// Leaving some out can show up others that they dwarfed, but not without end.
const MOST_PASSES: usize = 32;
/// A gap is at least this many times the range of the values within it.
const LEAST_GAP: f64 = 100.0;
/// On a log scale a value that is merely large does little harm.
const LEAST_GAP_OF_LOG_OUTPUT: f64 = 1e4;

/// The indices of the outliers among `values`, which are at `places`.
pub(crate) fn find(space: &Space, places: &[Vec<f64>], values: &[f64], scale: Scale) -> Vec<usize> {
    let among = |values: &mut dyn Iterator<Item = f64>, least_gap| {
        let entries = values.enumerate().map(|(at, value)| Entry { value, at });
        peel(space, places, entries.collect(), least_gap)
    };
    let mut found = match scale {
        Scale::Linear => among(&mut values.iter().copied(), LEAST_GAP),
        // A value may be too small by many decades as well as too large.
        Scale::Log => [f64::abs, f64::recip]
            .into_iter()
            .flat_map(|view| among(&mut values.iter().copied().map(view), LEAST_GAP_OF_LOG_OUTPUT))
            .collect(),
    };
    found.sort_unstable();
    found.dedup();
    found
}

fn peel(space: &Space, places: &[Vec<f64>], mut sorted: Vec<Entry>, least_gap: f64) -> Vec<usize> {
    sorted.sort_by(|a, b| a.value.total_cmp(&b.value));
    let mut found = Vec::new();
    for _ in 0..MOST_PASSES {
        let values: Vec<_> = sorted.iter().map(|entry| entry.value).collect();
        let unsupported = || {
            let mut outermost_first = gaps::find(&values, least_gap).into_iter().rev();
            outermost_first.find(|kept| !support::is_borne_out(space, places, &sorted, kept))
        };
        let Some(kept) = markers::find(&values).or_else(unsupported) else { break };
        found.extend(sorted.drain(kept.end..).map(|entry| entry.at));
        found.extend(sorted.drain(..kept.start).map(|entry| entry.at));
    }
    found
}
