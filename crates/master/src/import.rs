//! Finds which of a table's results a campaign lacks.

use std::collections::{HashMap, HashSet};

use emcee_array::{Archive, Layout};
use emcee_campaign::{Campaign, Rows};
use emcee_protocol::Imported;
use emcee_surface::{Detail, Record};

use crate::Error;
use crate::error::cannot;
use crate::results::Results;

/// The runs of a table that a campaign lacks.
pub(crate) struct Import {
    pub(crate) table: String,
    pub(crate) runs: Vec<Record>,
}

impl Import {
    /// A result that the table has three times, and the campaign once, is taken twice. So
    /// replicates all count, and a second import of the same table adds nothing, not even a result
    /// that the operator has excluded. The curves and fields of the new ones go into `archive`.
    pub(crate) fn of(
        campaign: &Campaign,
        (name, table): (&str, Rows<Record>),
        results: &Results,
        archive: &Archive,
    ) -> Result<(Self, Imported), Error> {
        let (all, mut runs) = (table.rows.len(), table.rows);
        check_arrays(campaign, &runs, results)
            .map_err(|fault| Error::Table(format!("in {name}, {fault}")))?;
        remove_known(campaign, &mut runs, results);
        for (_, detail) in runs.iter_mut().flat_map(|run| &mut run.details) {
            if let Detail::Array(array) = detail {
                *array = archive.keep(array).map_err(cannot("write in", archive.folder()))?;
            }
        }
        let mut points: HashSet<_> = results.known().map(|known| &known.result.point).collect();
        let account = Imported {
            added: runs.len(),
            repeats: runs.iter().filter(|run| !points.insert(&run.result.point)).count(),
            known: all - runs.len(),
            skipped: table.skipped,
            warnings: table.warnings,
        };
        Ok((Self { table: name.to_owned(), runs }, account))
    }
}

fn remove_known(campaign: &Campaign, runs: &mut Vec<Record>, results: &Results) {
    let forms = || campaign.outputs.iter().map(|output| output.form.as_ref());
    let key = |Record { result, .. }: &Record| {
        let numbers = result.outputs.iter().zip(forms()).filter(|(_, form)| form.is_none());
        (
            result.point.clone(),
            numbers.map(|(value, _)| (value + 0.0).to_bits()).collect::<Box<[_]>>(),
        )
    };
    let has_arrays_of = |run: &Record, known: &Record| {
        forms().enumerate().all(|(output, form)| {
            match (form, run.array(output), known.array(output)) {
                (Some(form), Some(own), Some(theirs)) => own.is_copy_of(theirs, form),
                (_, own, theirs) => own == theirs,
            }
        })
    };
    let mut unmatched: HashMap<_, Vec<_>> = HashMap::new();
    results.known().for_each(|known| unmatched.entry(key(known)).or_default().push(known));
    runs.retain(|run| {
        let Some(alike) = unmatched.get_mut(&key(run)) else { return true };
        let twin = alike.iter().position(|known| has_arrays_of(run, known));
        twin.map(|at| alike.swap_remove(at)).is_none()
    });
}

/// Fails unless the table's fields have the shape and the components of the campaign's.
fn check_arrays(campaign: &Campaign, runs: &[Record], results: &Results) -> Result<(), String> {
    for (index, output) in campaign.outputs.iter().enumerate() {
        let arrays = || runs.iter().filter_map(|run| run.array(index));
        let Some((form, first)) = output.form.as_ref().zip(arrays().next()) else { continue };
        let usual = results.first_array(index).unwrap_or(first);
        let check = || {
            arrays().try_for_each(|array| array.check_shape(usual))?;
            let layout = Layout::of(form, &[usual, first])?;
            layout.values(usual).and(layout.values(first))
        };
        check().map_err(|fault| format!("output `{}` {fault}", output.name))?;
    }
    Ok(())
}
