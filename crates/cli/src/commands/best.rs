//! `emcee best`.

use clap::Args;
use emcee_analysis::Goal;
use emcee_campaign::{Campaign, RUN_COLUMNS};
use emcee_space::Scale;
use emcee_surface::{Record, Surface};

use super::evidence::Data;
use super::tables::warn;
use super::{Subject, export};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;
use crate::wording::{count, percent, rounded};

/// Write the best run within the limits, or the Pareto set
#[derive(Args)]
#[command(after_help = "The columns are those of `export`.\n\nExample:\n  emcee best wing.toml")]
pub(crate) struct Best {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    data: Data,
}

impl Best {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let goal = campaign.sampling.settings.goal().ok_or_else(|| {
            Failure::bad_input("the campaign does not say what is best").help(
                "under `[sampler]`, set `criterion` to \"minimize\", \"maximize\" or \"pareto\"",
            )
        })?;
        let surface = self.data.gather(campaign.clone(), &state)?.surface(&goal.outputs())?;
        let best = emcee_analysis::best(&surface, &goal);
        warn(&best.caveats);
        if best.rows.is_empty() {
            return Err(nothing_feasible(&campaign, &goal, &best.contenders));
        }
        note_headroom(&surface, &goal, &best);
        let records = best.rows.iter().map(|&row| &surface.dataset().records()[row]);
        match records.clone().map(|record| record.run).collect::<Option<Vec<_>>>() {
            Some(runs) => export::write_runs(&campaign, &state, &runs),
            None => write_results(&campaign, records),
        }
    }
}

fn nothing_feasible(campaign: &Campaign, goal: &Goal, contenders: &[(usize, Vec<f64>)]) -> Failure {
    let tally = |limit: &emcee_analysis::Limit| {
        let keeping = contenders.iter().filter(|(_, outputs)| limit.admits(outputs[limit.output]));
        format!("{} to that on `{}`", keeping.count(), campaign.outputs[limit.output].name)
    };
    let (results, tallies) =
        (count(contenders.len(), "result"), Vec::from_iter(goal.limits.iter().map(tally)));
    match tallies.is_empty() || contenders.is_empty() {
        true => Failure::new("no result within the bounds and constraints has every objective"),
        false => Failure::new(format!(
            "of {results}, none keeps to all the limits: {}",
            tallies.join(", ")
        ))
        .help("make more runs, or loosen `subject_to`"),
    }
}

fn note_headroom(surface: &Surface, goal: &Goal, best: &emcee_analysis::Best) {
    let work = || emcee_analysis::headroom(surface, goal, best);
    let Some(margins) = during("looking for better designs", work) else { return };
    let in_words = |(&(output, _), (low, high)): (&(usize, _), (f64, f64))| {
        let output = &surface.definition().outputs[output];
        let amount = |of: f64| {
            if output.scale == Scale::Log { percent(of.exp_m1()) } else { rounded(of, 2) }
        };
        let mut ends = vec![amount(low), amount(high)];
        ends.dedup();
        format!("{} in `{}`", ends.join(" to "), output.name)
    };
    let margins: Vec<_> = goal.objectives.iter().zip(margins).map(in_words).collect();
    say(format!("note: by the surface, what is left to gain is {}", margins.join(" and ")));
}

/// A table's results have no runs, so those columns are empty. Their curves and fields are left out.
fn write_results<'a>(campaign: &Campaign, records: impl Iterator<Item = &'a Record>) -> Outcome {
    let numbers =
        || campaign.outputs.iter().enumerate().filter(|(_, output)| output.form.is_none());
    let ((before, after), outputs) =
        (RUN_COLUMNS.split_at(2), numbers().map(|(_, of)| of.name.as_str()));
    let names: Vec<_> = campaign.input_names().chain(outputs).collect();
    let mut table = Table::new([before, &names, after].concat())?;
    let cell = |number: Option<f64>| {
        number.filter(|of| !of.is_nan()).map_or_else(String::new, |of| format!("{of:?}"))
    };
    for Record { result, .. } in records {
        let mut row = vec![String::new(), "done".into()];
        row.extend(result.point.iter().map(ToString::to_string));
        row.extend(
            numbers()
                .map(|(index, _)| cell(Some(result.outputs[index])))
                .chain([cell(result.cost)]),
        );
        row.resize(names.len() + RUN_COLUMNS.len(), String::new());
        table.row(row)?;
    }
    Ok(table.finish()?)
}
