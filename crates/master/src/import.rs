//! Finds which of a table's results a campaign lacks.

use std::collections::{HashMap, HashSet};

use emcee_campaign::Rows;
use emcee_protocol::Imported;
use emcee_sampler::Observation;

use crate::results::Results;

/// The runs of a table that a campaign lacks.
pub(crate) struct Import {
    pub(crate) table: String,
    pub(crate) runs: Vec<Observation>,
}

impl Import {
    /// A result that the table has three times, and the campaign once, is taken twice. So
    /// replicates all count, and a second import of the same table adds nothing, not even a result
    /// that the operator has excluded.
    pub(crate) fn of(name: &str, table: Rows<Observation>, results: &Results) -> (Self, Imported) {
        let key = |result: &Observation| {
            let outputs = result.outputs.iter().map(|value| (value + 0.0).to_bits());
            (result.point.clone(), outputs.collect::<Box<[_]>>())
        };
        let mut unmatched: HashMap<_, usize> = HashMap::new();
        results.known().for_each(|result| *unmatched.entry(key(result)).or_default() += 1);
        let (all, mut runs) = (table.rows.len(), table.rows);
        runs.retain(|run| match unmatched.get_mut(&key(run)) {
            Some(left @ 1..) => {
                *left -= 1;
                false
            }
            _ => true,
        });
        let mut points: HashSet<_> = results.known().map(|result| &result.point).collect();
        let account = Imported {
            added: runs.len(),
            repeats: runs.iter().filter(|run| !points.insert(&run.point)).count(),
            known: all - runs.len(),
            skipped: table.skipped,
            warnings: table.warnings,
        };
        (Self { table: name.to_owned(), runs }, account)
    }
}
