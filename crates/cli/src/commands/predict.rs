//! `emcee predict`.

use std::path::PathBuf;

use clap::Args;
use emcee_campaign::Campaign;
use emcee_sampler::Prediction;
use emcee_space::Point;
use rayon::prelude::*;

use super::Subject;
use super::evidence::{Data, Evidence};
use crate::failure::{Failure, Outcome};
use crate::output::Table;

/// Predict the outputs at the points of a table, with error bars
#[derive(Args)]
#[command(
    after_help = "Each output gets the columns _mean, _sd, _q05 and _q95. They describe the response \
                        surface, without the simulator's noise.\n\n\
                        Example:\n  emcee predict booster.toml --at points.csv > surface.csv"
)]
pub(crate) struct Predict {
    #[command(flatten)]
    subject: Subject,
    /// A table with a column for each input
    #[arg(long, value_name = "FILE")]
    at: PathBuf,
    /// Give the fit that a declared shape's bound is about, in place of the model's
    #[arg(long)]
    piecewise_linear: bool,
    #[command(flatten)]
    data: Data,
}

impl Predict {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let points = self.data.form.points(&campaign, &self.at)?;
        let evidence = self.data.gather(&campaign, &state)?;
        if self.piecewise_linear {
            return piecewise_linear(&campaign, evidence, &points);
        }
        let surface = evidence.surface(&campaign)?;
        let outputs = (0..campaign.outputs.len()).into_par_iter();
        let predictions: Vec<_> = outputs.map(|output| surface.predict(output, &points)).collect();

        let statistics = campaign
            .output_names()
            .flat_map(|name| ["mean", "sd", "q05", "q95"].map(|part| format!("{name}_{part}")));
        let mut table = Table::new(campaign.input_names().map(String::from).chain(statistics))?;
        for (row, point) in points.iter().enumerate() {
            let numbers = predictions.iter().flat_map(|output| {
                let Prediction { mean, sd, q05, q95 } = output[row];
                [mean, sd, q05, q95].map(|number| format!("{number:?}"))
            });
            table.row(point.iter().map(ToString::to_string).chain(numbers))?;
        }
        Ok(table.finish()?)
    }
}

fn piecewise_linear(campaign: &Campaign, mut evidence: Evidence, points: &[Point]) -> Outcome {
    evidence.sampler.learn(&evidence.results).map_err(Failure::new)?;
    let fit =
        campaign.subject().zip(evidence.sampler.piecewise_linear(&evidence.unfinished, points));
    let (output, values) = fit.ok_or_else(|| {
        Failure::bad_input("a piecewise-linear fit takes results, and criterion `monotone`, `single-minimum` or `lipschitz`")
    })?;
    evidence.judge_shape(campaign);
    let mut table = Table::new(campaign.input_names().chain([output.name.as_str()]))?;
    for (point, value) in points.iter().zip(values) {
        table.row(point.iter().map(ToString::to_string).chain([format!("{value:?}")]))?;
    }
    Ok(table.finish()?)
}
