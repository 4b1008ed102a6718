//! `emcee sensitivity`.

use std::path::PathBuf;

use clap::Args;

use super::Subject;
use super::evidence::Evidence;
use crate::failure::Outcome;
use crate::output::{Table, harmless};

/// Write each input's Sobol indices for each output
#[derive(Args)]
#[command(
    after_help = "`first_order` is the share of the output's variance that the input explains by itself, \
                        and `total` the share in which it has any part.\n\n\
                        Example:\n  emcee sensitivity booster.toml"
)]
pub(crate) struct Sensitivity {
    #[command(flatten)]
    subject: Subject,
    /// A table of results to learn from, in place of the campaign's own
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
}

impl Sensitivity {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let surface =
            Evidence::gather(&campaign, &state, self.data.as_deref())?.surface(&campaign)?;
        let mut table = Table::new(["output", "input", "first_order", "total"])?;
        for (index, output) in campaign.output_names().enumerate() {
            for (input, influence) in
                campaign.input_names().zip(surface.sensitivity(index).influences)
            {
                let indices =
                    [influence.first_order, influence.total].map(|index| format!("{index:.4}"));
                table.row([output, input].map(harmless).iter().chain(&indices))?;
            }
        }
        Ok(table.finish()?)
    }
}
