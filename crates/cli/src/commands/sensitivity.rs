//! `emcee sensitivity`.

use clap::Args;
use emcee_space::Scale;
use emcee_surface::{Output, Surface};

use super::evidence::Source;
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;

/// Write each input's Sobol indices for each output
#[derive(Args)]
#[command(
    after_help = "`first_order` is the share of the output's variance that the input explains by itself, \
                        and `total` the share in which it has any part. For an output with a log \
                        scale, they are shares of the variance of its logarithm. For a curve or a field, they are shares \
                        of the variance summed over its positions.\n\n\
                        Example:\n  emcee sensitivity booster.toml"
)]
pub(crate) struct Sensitivity {
    #[command(flatten)]
    source: Source,
    /// Give only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
    /// Give the indices of each curve and field at each of its positions, which a column `at` names
    #[arg(long)]
    pointwise: bool,
}

impl Sensitivity {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let mut outputs = opened.outputs(&self.outputs)?;
        outputs.retain(|&output| !self.pointwise || opened.campaign.outputs[output].form.is_some());
        if outputs.is_empty() {
            return Err(Failure::bad_input("`--pointwise` takes a curve or a field"));
        }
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
        let outputs = surface
            .fitted_outputs()
            .into_iter()
            .map(|output| &surface.definition().outputs[output]);
        for Output { name, .. } in outputs.filter(|output| output.scale == Scale::Log) {
            say(format!(
                "note: `{name}` has a log scale, so its indices are those of its logarithm"
            ));
        }
        let headings = ["output", "at", "input", "first_order", "total"];
        let mut table =
            Table::new(headings.into_iter().filter(|&heading| self.pointwise || heading != "at"))?;
        for output in surface.fitted_outputs() {
            let name = surface.definition().outputs[output].name.as_str();
            for (at, indices) in
                during("working out the indices", || self.indices(&surface, output))
            {
                let varied =
                    space.inputs().iter().zip(indices).filter(|(of, _)| of.levels().is_none());
                for (input, (first_order, total)) in varied {
                    let indices = [first_order, total].map(|index| format!("{index:.4}"));
                    table.row([name].into_iter().chain(at.as_deref()).chain([
                        input.name(),
                        &indices[0],
                        &indices[1],
                    ]))?;
                }
            }
        }
        Ok(table.finish()?)
    }

    /// Those of an output as a whole, or of each of its positions with the label of that.
    fn indices(&self, surface: &Surface, output: usize) -> Vec<(Option<String>, Indices)> {
        let Some(response) = surface.array(output) else {
            let influences = surface
                .response(output)
                .into_iter()
                .flat_map(|of| emcee_analysis::sensitivity(of).influences);
            return vec![(None, influences.map(|of| (of.first_order, of.total)).collect())];
        };
        let influences = emcee_analysis::array_sensitivity(response);
        let at_position = |(at, label): (usize, String)| {
            (Some(label), influences.iter().map(|of| of.pointwise[at]).collect())
        };
        match self.pointwise {
            true => response.labels().into_iter().enumerate().map(at_position).collect(),
            false => vec![(None, influences.iter().map(|of| (of.first_order, of.total)).collect())],
        }
    }
}

/// The first-order and the total index of each input.
type Indices = Vec<(f64, f64)>;
