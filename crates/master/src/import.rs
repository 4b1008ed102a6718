//! Takes a table's results into a campaign, with a master running or without.

use std::collections::{HashMap, HashSet};

use emcee_campaign::Rows;
use emcee_dispatch::{Dispatcher, Time};
use emcee_protocol::Imported;
use emcee_sampler::Observation;
use emcee_space::Point;

use crate::store::{Actor, Entry};

/// The runs of a table that a campaign lacks.
pub(crate) struct Import {
    table: String,
    pub(crate) runs: Vec<Observation>,
}

impl Import {
    /// A result that the table has three times, and the campaign once, is taken twice. So
    /// replicates all count, and a second import of the same table adds nothing.
    pub(crate) fn of(
        name: &str,
        table: Rows<Observation>,
        results: &[Observation],
    ) -> (Self, Imported) {
        let key = |result: &Observation| {
            let outputs = result.outputs.iter().map(|value| (value + 0.0).to_bits());
            (result.point.clone(), outputs.collect::<Box<[_]>>())
        };
        let mut unmatched: HashMap<_, usize> = HashMap::new();
        results.iter().for_each(|result| *unmatched.entry(key(result)).or_default() += 1);
        let (all, mut runs) = (table.rows.len(), table.rows);
        runs.retain(|run| match unmatched.get_mut(&key(run)) {
            Some(left @ 1..) => {
                *left -= 1;
                false
            }
            _ => true,
        });
        let mut points: HashSet<_> = results.iter().map(|result| &result.point).collect();
        let account = Imported {
            added: runs.len(),
            repeats: runs.iter().filter(|run| !points.insert(&run.point)).count(),
            known: all - runs.len(),
            skipped: table.skipped,
            warnings: table.warnings,
        };
        (Self { table: name.to_owned(), runs }, account)
    }

    /// Gives what must be committed with the dispatcher's changes.
    pub(crate) fn apply(
        self,
        by: Actor,
        dispatcher: &mut Dispatcher<Point>,
        now: Time,
    ) -> Vec<Entry> {
        if self.runs.is_empty() {
            return Vec::new();
        }
        let first = dispatcher.import(self.runs.iter().map(|run| run.point.clone()), now);
        self.runs.iter().filter_map(|run| run.cost).for_each(|cost| dispatcher.charge(cost, now));
        let message =
            format!("imported runs {first} to {} from {}", dispatcher.runs().len(), self.table);
        vec![Entry::Imports(first, self.runs), Entry::Event(by.did("import", message))]
    }
}
