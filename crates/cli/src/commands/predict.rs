//! `emcee predict`.

use std::path::PathBuf;

use clap::Args;
use emcee_sampler::Prediction;
use rayon::prelude::*;

use super::Subject;
use super::evidence::Data;
use crate::failure::Outcome;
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
    #[command(flatten)]
    data: Data,
}

impl Predict {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let points = self.data.form.points(&campaign, &self.at)?;
        let surface = self.data.gather(&campaign, &state)?.surface(&campaign)?;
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
