//! `emcee propagate`.

use clap::Args;
use emcee_analysis::{Estimate, Threshold};
use emcee_campaign::Campaign;
use emcee_sampler::Criterion;
use emcee_surface::Surface;

use super::evidence::Source;
use super::tables::warn;
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;
use crate::wording::figure;

/// Write the distribution that the inputs give each output, and the chance of passing a threshold
#[derive(Args)]
#[command(
    after_help = "`low` to `high` is the 90% interval that the surrogate's uncertainty and the sampling error \
                  leave. An input with no `distribution` is uniform on its scale.\n\n\
                  Example:\n  emcee propagate beam.toml --output stress --above 250"
)]
pub(crate) struct Propagate {
    #[command(flatten)]
    source: Source,
    /// Give only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
    /// Also give the chance that an output is above this
    #[arg(long, value_name = "V", allow_hyphen_values = true, value_parser = finite)]
    above: Option<f64>,
    /// Also give the chance that an output is below this
    #[arg(long, value_name = "V", allow_hyphen_values = true, value_parser = finite)]
    below: Option<f64>,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("it must be a finite number")
}

impl Propagate {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let (mut outputs, campaign) = (opened.outputs(&self.outputs)?, opened.campaign.clone());
        for array in outputs.extract_if(.., |output| campaign.outputs[*output].form.is_some()) {
            say(format!(
                "note: `{}` is not one number, and is left out",
                campaign.outputs[array].name
            ));
        }
        if outputs.is_empty() {
            return Err(Failure::bad_input("`propagate` takes an output that is one number").help(
                "have the simulator print the number that matters, and make that an output too",
            ));
        }
        note_uniform_inputs(&campaign);
        let surface = opened.gather()?.surface_with_maps(&outputs)?;
        let mut table = Table::new(["output", "statistic", "value", "low", "high"])?;
        for output in outputs {
            for (statistic, Estimate { value, low, high, .. }) in self.statistics(&surface, output)
            {
                let [value, low, high] = [value, low, high].map(|of| figure(of, high - low));
                table.row([&campaign.outputs[output].name, statistic, &value, &low, &high])?;
            }
        }
        if campaign.sampling.settings.criterion == Criterion::Contour
            && self.above.or(self.below).is_none()
        {
            let level = campaign.sampling.settings.aim.level;
            say(format!(
                "note: `--above {level}` or `--below {level}` gives the chance of passing the level"
            ));
        }
        Ok(table.finish()?)
    }

    fn statistics(&self, surface: &Surface, output: usize) -> Vec<(&'static str, Estimate)> {
        let work = || emcee_analysis::propagate(surface, output);
        let Some(spread) = during("sampling the surface", work) else {
            say(format!("warning: no result has `{}`", surface.definition().outputs[output].name));
            return Vec::new();
        };
        warn(&spread.caveats);
        let thresholds = [
            ("p_above", self.above.map(Threshold::Above)),
            ("p_below", self.below.map(Threshold::Below)),
        ];
        let chance = |(name, threshold): (_, Option<_>)| {
            let work = || emcee_analysis::exceedance(surface, output, threshold?);
            let found = during("sampling the tail", work)?;
            warn(&found.caveats);
            Some((name, found.probability))
        };
        spread.statistics.into_iter().chain(thresholds.into_iter().filter_map(chance)).collect()
    }
}

fn note_uniform_inputs(campaign: &Campaign) {
    let inputs = campaign.space.inputs().iter();
    let uniform = inputs.filter(|input| input.distribution().is_none() && input.levels().is_none());
    let names: Vec<_> = uniform.map(|input| input.name()).collect();
    if !names.is_empty() {
        say(format!(
            "note: with no `distribution`, these are uniform on their scales: {}",
            names.join(", ")
        ));
    }
}
