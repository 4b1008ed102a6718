//! `emcee predict`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use emcee_analysis::{NoSlope, gradient, grid};
use emcee_campaign::Campaign;
use emcee_space::Point;
use emcee_surface::{Named, Prediction, Surface};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use super::evidence::{Evidence, Opened, Source};
use super::tables::warn;
use super::{between, predict_array};
use crate::failure::{Failure, Outcome};
use crate::output::{Rows, Table, say};
use crate::progress::during;

/// One thread predicts at most this many points at a time. A large model factorises its covariance anew for
/// each block, so a block must be worth that.
const BLOCK: usize = 1 << 14;

/// Predict the outputs at the points of a table or a grid, with error bars
#[derive(Args)]
#[command(
    group(ArgGroup::new("points").required(true)),
    after_help = "Each output gets the columns _mean, _sd, _q05 and _q95. They describe the response \
                  surface, without the simulator's noise. A curve or a field is a table of its own, which `--output` \
                  asks for: it has a row for each position, whose abscissa or name is under `at`.\n\n\
                  Examples:\n  emcee predict booster.surface --at points.csv --gradient > predicted.csv\n  \
                  emcee predict booster.toml --grid 20 --output lift > lift.csv"
)]
pub(crate) struct Predict {
    /// A table with a column for each input
    #[arg(long, value_name = "FILE", group = "points")]
    at: Option<PathBuf>,
    /// Predict at every feasible combination of N values of each input
    #[arg(long, value_name = "N", group = "points", value_parser = between(2, 10_000_000))]
    grid: Option<usize>,
    /// Predict only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
    /// Add the mean's derivatives, as columns d_OUTPUT_d_INPUT in the units of the campaign file
    #[arg(long)]
    gradient: bool,
    /// Interpolate linearly between the results. The error bounds of monotone and convex outputs hold for this fit
    #[arg(long, conflicts_with_all = ["gradient", "outputs"])]
    piecewise_linear: bool,
    #[command(flatten)]
    source: Source,
}

impl Predict {
    pub(crate) fn execute(self) -> Outcome {
        let opened = self.source.open()?;
        let (campaign, outputs) = (opened.campaign.clone(), opened.outputs(&self.outputs)?);
        let outputs = self.of_one_table(&campaign, outputs)?;
        let Some(path) = &self.at else {
            let points = grid(&campaign.space, self.grid.unwrap_or_default());
            let mut points = points.map_err(Failure::bad_input)?.peekable();
            if points.peek().is_none() {
                say(
                    "warning: no point of this grid meets the constraints; a finer one may have some",
                );
            }
            return self.predict(opened, &outputs, &mut points);
        };
        // The whole table is checked before the fit, and before the first row is written.
        campaign.stream_points(self.source.data.form.open(path)?, |warnings, points| {
            warn(warnings);
            self.predict(opened, &outputs, points)
        })?
    }

    /// Those of `outputs` that share a table: the single numbers, or else one curve or field.
    fn of_one_table(&self, campaign: &Campaign, outputs: Vec<usize>) -> Outcome<Vec<usize>> {
        let (arrays, numbers): (Vec<usize>, Vec<usize>) =
            outputs.iter().partition(|&&of| campaign.outputs[of].form.is_some());
        let Some(&first) = arrays.first().filter(|_| outputs.len() > 1) else { return Ok(outputs) };
        let how =
            format!("ask for each by itself, as in `--output {}`", campaign.outputs[first].name);
        if numbers.is_empty() || !self.outputs.is_empty() {
            return Err(Failure::bad_input("a curve or a field takes a table of its own").help(how));
        }
        say(format!("note: curves and fields are left out; {how}"));
        Ok(numbers)
    }

    fn predict(
        &self,
        opened: Opened<'_>,
        outputs: &[usize],
        points: &mut dyn Iterator<Item = Point>,
    ) -> Outcome {
        let mut evidence = opened.gather()?;
        if self.piecewise_linear {
            return piecewise_linear(evidence, &points.collect::<Vec<_>>());
        }
        let surface = evidence.surface(outputs)?.only(outputs);
        let columns = Columns { surface, has_gradient: self.gradient };
        // A model with no slope is refused before anything is written.
        columns.rows(&[])?;
        let headings = columns.headings(&evidence.campaign);
        if let Some((_, response)) = columns.surface.arrays().next() {
            return during("predicting", || {
                predict_array::write(response, headings, points, self.gradient)
            });
        }
        let mut table =
            Table::new(evidence.campaign.input_names().map(String::from).chain(headings))?;
        // A fit keeps to `sampler.threads`, but this is brief, and somebody is waiting for it.
        let pool = ThreadPoolBuilder::new().build().map_err(Failure::new)?;
        during("predicting", || {
            loop {
                let batch: Vec<_> = points.take(BLOCK * pool.current_num_threads()).collect();
                if batch.is_empty() {
                    return Ok(table.finish()?);
                }
                let blocks = pool.install(|| {
                    batch
                        .par_chunks(batch.len().div_ceil(pool.current_num_threads()))
                        .map(|block| columns.rows(block))
                        .collect::<Outcome<Vec<_>>>()
                });
                blocks?.into_iter().try_for_each(|rows| table.append(rows))?;
            }
        })
    }
}

/// What is written about each point.
struct Columns {
    surface: Surface,
    has_gradient: bool,
}

impl Columns {
    /// Those of the predictions.
    fn headings(&self, campaign: &Campaign) -> Vec<String> {
        let (mut headings, fitted) = (Vec::new(), self.surface.fitted_outputs());
        let outputs = || fitted.iter().map(|&output| &campaign.outputs[output].name);
        headings
            .extend(outputs().flat_map(|name| {
                ["mean", "sd", "q05", "q95"].map(|part| format!("{name}_{part}"))
            }));
        for output in outputs().filter(|_| self.has_gradient) {
            let numeric = campaign.space.inputs().iter().filter(|input| input.is_ordered());
            headings.extend(numeric.map(|input| format!("d_{output}_d_{}", input.name())));
        }
        headings
    }

    fn rows(&self, points: &[Point]) -> Outcome<Rows> {
        if self.has_gradient && self.surface.arrays().any(|(_, response)| !response.has_slope()) {
            return Err(self.lacks_slope(&NoSlope));
        }
        let mut numbers = vec![Vec::new(); points.len()];
        for (_, response) in self.surface.responses() {
            for (row, Prediction { mean, sd, q05, q95 }) in
                numbers.iter_mut().zip(response.predict(points))
            {
                row.extend([mean, sd, q05, q95]);
            }
        }
        for (_, response) in self.surface.responses().filter(|_| self.has_gradient) {
            let gradients = gradient(response, points).map_err(|error| self.lacks_slope(&error))?;
            numbers.iter_mut().zip(gradients).for_each(|(row, gradient)| row.extend(gradient));
        }
        let mut rows = Rows::new();
        for (point, numbers) in points.iter().zip(numbers) {
            rows.row(
                point
                    .iter()
                    .map(ToString::to_string)
                    .chain(numbers.iter().map(|number| format!("{number:?}"))),
            )?;
        }
        Ok(rows)
    }

    fn lacks_slope(&self, error: &NoSlope) -> Failure {
        let model = self.surface.definition().model.name();
        Failure::bad_input(format!("`--gradient` cannot be had with model `{model}`: {error}"))
            .help("fit a smooth model, such as `gp`")
    }
}

fn piecewise_linear(mut evidence: Evidence, points: &[Point]) -> Outcome {
    let values = evidence.ranker()?.piecewise_linear(&evidence.unfinished, points);
    let campaign = &evidence.campaign;
    let (output, values) = campaign.subject().zip(values).ok_or_else(|| {
        Failure::bad_input("a piecewise-linear fit takes results, and a campaign file with criterion `monotone`, `single-minimum` or `lipschitz`")
    })?;
    let mut table = Table::new(campaign.input_names().chain([output.name.as_str()]))?;
    for (point, value) in points.iter().zip(values) {
        table.row(point.iter().map(ToString::to_string).chain([format!("{value:?}")]))?;
    }
    Ok(table.finish()?)
}
