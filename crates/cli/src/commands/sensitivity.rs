//! `emcee sensitivity`.

use clap::Args;

use super::Subject;
use super::evidence::Data;
use crate::failure::Outcome;
use crate::output::Table;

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
    #[command(flatten)]
    data: Data,
}

impl Sensitivity {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let surface = self.data.gather(&campaign, &state)?.surface(&campaign)?;
        let mut table = Table::new(["output", "input", "first_order", "total"])?;
        for (index, output) in campaign.output_names().enumerate() {
            for (input, influence) in
                campaign.input_names().zip(surface.sensitivity(index).influences)
            {
                let indices =
                    [influence.first_order, influence.total].map(|index| format!("{index:.4}"));
                table.row([output, input, &indices[0], &indices[1]])?;
            }
        }
        Ok(table.finish()?)
    }
}
