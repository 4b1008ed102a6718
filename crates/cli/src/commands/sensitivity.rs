//! `emcee sensitivity`.

use clap::Args;
use emcee_space::Scale;
use emcee_surface::Output;

use super::evidence::Source;
use crate::failure::Outcome;
use crate::output::{Table, say};
use crate::progress::during;

/// Write each input's Sobol indices for each output
#[derive(Args)]
#[command(
    after_help = "`first_order` is the share of the output's variance that the input explains by itself, \
                        and `total` the share in which it has any part. For an output with a log \
                        scale, they are shares of the variance of its logarithm.\n\n\
                        Example:\n  emcee sensitivity booster.toml"
)]
pub(crate) struct Sensitivity {
    #[command(flatten)]
    source: Source,
    /// Give only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
}

impl Sensitivity {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let outputs = opened.outputs(&self.outputs)?;
        let surface = opened.gather()?.surface(&outputs)?.only(&outputs);
        let space = &surface.definition().space;
        let tied: Vec<_> =
            space.tied_inputs().iter().map(|&input| space.inputs()[input].name()).collect();
        if !tied.is_empty() {
            say(format!(
                "note: an equation ties {}, so none can change alone: go by `first_order`, which includes what it changes in the others",
                tied.join(", ")
            ));
        }
        let outputs = surface.responses().map(|(_, response)| response.output());
        for Output { name, .. } in outputs.filter(|output| output.scale == Scale::Log) {
            say(format!(
                "note: `{name}` has a log scale, so its indices are those of its logarithm"
            ));
        }
        let analyse = |(_, response)| (response, emcee_analysis::sensitivity(response));
        let analyses: Vec<_> =
            during("working out the indices", || surface.responses().map(analyse).collect());
        let mut table = Table::new(["output", "input", "first_order", "total"])?;
        for (response, sensitivity) in analyses {
            for (input, influence) in space.inputs().iter().zip(sensitivity.influences) {
                let (output, input) = (response.output().name.as_str(), input.name());
                let indices =
                    [influence.first_order, influence.total].map(|index| format!("{index:.4}"));
                table.row([output, input, &indices[0], &indices[1]])?;
            }
        }
        Ok(table.finish()?)
    }
}
