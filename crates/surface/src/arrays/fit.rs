//! From the runs' arrays to an [`Emulator`]: align them, reduce them, fit each coefficient, and test
//! the intervals on runs that were held back.

use emcee_array::{Array, Layout};
use emcee_surrogate::{Axis, Data, Marginal, Posterior, Surrogate};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::alignment::{Alignment, Curves, centred};
use super::basis::{Basis, Components};
use super::emulator::{Coefficient, Emulator};
use super::reduction::{Reduction, mean};
use super::snapshots::{Runs, Snapshots};
use crate::pilot::{self, Pilot};
use crate::{Dataset, Definition, Error, Record};

/// Longer curves are not aligned, and fields with more values get fewer full fits.
const MOST_ALIGNED: usize = 10_000;

/// Fits an output that at least one of the fitted results has.
pub(crate) fn fit(
    definition: &Definition,
    dataset: &Dataset,
    output: usize,
    layout: &Layout,
    seed: u64,
) -> Result<Emulator, Error> {
    let having = |(&row, place): (&usize, _)| {
        let record: &Record = &dataset.records()[row];
        Some(((record, record.array(output)?), Vec::as_slice(place)))
    };
    let (arrays, places): (Vec<(_, &Array)>, Vec<_>) =
        dataset.fitted().iter().zip(dataset.places()).filter_map(having).unzip();
    let (order, distinct) = pilot::deal(&places, seed);
    let (arrays, places): (Vec<_>, Vec<_>) =
        order.iter().map(|&at| (arrays[at], places[at].to_vec())).unzip();

    let runs = Runs::new(&definition.outputs[output], layout, &arrays);
    let (unit, snapshots) = (runs.unit, Snapshots::of(runs)?);
    let design = Design { axes: &definition.axes(), places: &places, distinct };
    let reduced = design.reduce(&snapshots, layout.shape().len() == 1)?;

    let importances = reduced.reduction.importances(&reduced.coefficients[..distinct.min(8)]);
    let mut hardest: Vec<_> = (0..importances.len()).collect();
    let error = |&at: &usize| importances[at] * reduced.errors[at];
    hardest.sort_by(|a, b| error(b).total_cmp(&error(a)));
    let full_fits = full_fits(layout.len(), places.len());
    let fit = |(rank, &at): (usize, &usize)| {
        let model =
            if rank < full_fits { definition.new_model() } else { definition.new_quick_model() };
        let values: Vec<_> = reduced.coefficients.iter().map(|run| run[at]).collect();
        Ok((at, design.fit_in_stages(model, &values, seed.wrapping_add(at as u64))?))
    };
    let mut fits: Vec<_> =
        hardest.par_iter().with_max_len(1).enumerate().map(fit).collect::<Result<_, Error>>()?;
    fits.sort_by_key(|(at, _)| *at);

    let held_back: Vec<_> = fits.iter().map(|(_, fit)| &fit.held_back[..]).collect();
    let calibration = calibration(&reduced.reduction, &snapshots, design.stages()[0], &held_back)?;
    let coefficient = |(at, fit): (usize, Fitted)| Coefficient {
        posterior: fit.posterior.into(),
        importance: importances[at],
        error: reduced.errors[at],
    };
    Ok(Emulator {
        coefficients: fits.into_iter().map(coefficient).collect(),
        reduction: reduced.reduction,
        unit,
        calibration,
        total_variance: reduced.total_variance,
    })
}

/// How many coefficients get the campaign's own model. The others get one Gaussian process each.
fn full_fits(positions: usize, runs: usize) -> usize {
    if positions > MOST_ALIGNED { 2 } else { (1000 / runs).clamp(2, 8) }
}

/// Where the runs are. The first `distinct` of them are at different places, in a random order.
#[derive(Clone, Copy)]
struct Design<'a> {
    axes: &'a [Axis],
    places: &'a [Vec<f64>],
    distinct: usize,
}

struct Reduced {
    reduction: Reduction,
    /// Those of each run.
    coefficients: Vec<Vec<f64>>,
    /// The pilot's mean square error in each coefficient.
    errors: Vec<f64>,
    /// Of the runs' arrays, on average over the positions.
    total_variance: f64,
}

struct Fitted {
    posterior: Box<dyn Posterior>,
    /// What it made of each run that was held back from a stage.
    held_back: Vec<Marginal>,
}

impl<'a> Design<'a> {
    fn pilot(self, runs: usize, components: &Components) -> Pilot<'a> {
        Pilot::new(self.axes, &self.places[..runs], &components.weighted_scores())
    }

    fn reduce(self, snapshots: &Snapshots<'_>, is_line: bool) -> Result<Reduced, Error> {
        let (plain, positions) = (Components::of(snapshots)?, snapshots.shape().0);
        if let (Snapshots::Held(values), true) = (snapshots, is_line && positions <= MOST_ALIGNED) {
            let pilot = &self.pilot(Curves::sample_size(positions, self.distinct), &plain);
            let curves = Curves { values, places: self.places, pilot };
            if let Some(alignment) = curves.best_alignment() {
                let aligned = Snapshots::Held(curves.aligned(&alignment, self.places.len()));
                let (mut reduced, pilot) = self.truncate(&aligned, &Components::of(&aligned)?)?;
                reduced.add_landmarks(alignment, values, &pilot);
                return Ok(Reduced { total_variance: plain.total_variance, ..reduced });
            }
        }
        Ok(self.truncate(snapshots, &plain)?.0)
    }

    /// Keeps as many components as cross-validation finds a use for.
    fn truncate(
        self,
        snapshots: &Snapshots<'_>,
        all: &Components,
    ) -> Result<(Reduced, Pilot<'a>), Error> {
        let pilot = self.pilot(self.distinct, all);
        let mut errors = mean_squares(&pilot.errors(&all.scores));
        let tolerance = if snapshots.shape().0 > MOST_ALIGNED { 0.02 } else { 0.003 };
        let mut size = all.enough(&errors, tolerance);
        // The runs that the pilot did without make further components predictable.
        if self.distinct > 2 * pilot.runs() {
            size = (size * 3 / 2).min(errors.len());
        }
        errors.truncate(size);
        let scores = all.scores.columns(0, size).into_owned();
        let reduced = Reduced {
            reduction: Reduction { basis: Basis::of(snapshots, &scores)?, warp: None },
            coefficients: scores.row_iter().map(|run| run.iter().copied().collect()).collect(),
            errors,
            total_variance: all.total_variance,
        };
        Ok((reduced, pilot))
    }

    /// How many runs each fit has. Each but the last predicts the distinct runs that the next one adds.
    fn stages(self) -> Vec<usize> {
        let percentages: &[usize] = match self.distinct {
            ..10 => &[],
            10..=300 => &[66, 83],
            _ => &[50],
        };
        let early = percentages.iter().map(|percentage| self.distinct * percentage / 100);
        early.chain([self.places.len()]).collect()
    }

    fn fit_in_stages(
        self,
        mut model: Box<dyn Surrogate>,
        values: &[f64],
        seed: u64,
    ) -> Result<Fitted, Error> {
        /// So many runs say enough of the intervals.
        const MOST_HELD_BACK: usize = 150;

        let mut fit = |runs| {
            model.fit(
                Data { axes: self.axes, points: &self.places[..runs], values: &values[..runs] },
                seed,
            )
        };
        let mut held_back = Vec::new();
        for pair in self.stages().windows(2) {
            let end = pair[1].min(self.distinct).min(pair[0] + MOST_HELD_BACK);
            held_back.extend(fit(pair[0])?.marginals(&self.places[pair[0]..end]));
        }
        Ok(Fitted { posterior: fit(values.len())?, held_back })
    }
}

impl Reduced {
    /// Makes it a reduction of the `curves` that were aligned.
    fn add_landmarks(
        &mut self,
        Alignment { warp, landmarks }: Alignment,
        curves: &DMatrix<f64>,
        pilot: &Pilot<'_>,
    ) {
        self.errors.extend(mean_squares(&pilot.errors(&centred(&landmarks))));
        for ((run, landmarks), curve) in
            self.coefficients.iter_mut().zip(&landmarks).zip(curves.column_iter())
        {
            run.extend(landmarks);
            // What is lost on the way to the nodes and back is left out too.
            let (places, curve) = (warp.places(landmarks), curve.as_slice());
            let restored = places.restore(&places.align(curve), curve.len());
            let lost: Vec<_> = restored.iter().zip(curve).map(|(a, b)| (a - b).powi(2)).collect();
            for (left_out, place) in self.reduction.basis.left_out.iter_mut().zip(places.0) {
                *left_out +=
                    lost[(place.round() as usize).min(lost.len() - 1)] / curves.ncols() as f64;
            }
        }
        self.reduction.warp = Some(warp);
    }
}

fn mean_squares(columns: &DMatrix<f64>) -> Vec<f64> {
    columns.column_iter().map(|column| mean(column.iter().map(|at| at * at))).collect()
}

/// The factor on the variance that puts 90% of the held-back values within their intervals. With few
/// such runs it stays nearer to 1. They start at `first`, and `held_back` has each coefficient's.
fn calibration(
    reduction: &Reduction,
    snapshots: &Snapshots<'_>,
    first: usize,
    held_back: &[&[Marginal]],
) -> Result<f64, Error> {
    const SQUARED_Q95: f64 = 2.7055;
    const MOST_POSITIONS: usize = 2000;
    /// The factor 1 counts as so many runs.
    const PRIOR_RUNS: f64 = 3.0;

    let (runs, mut ratios) = (held_back.first().map_or(0, |of| of.len()), Vec::new());
    for run in 0..runs {
        let (means, variances) =
            reduction.moments(&Vec::from_iter(held_back.iter().map(|of| of[run])));
        let (values, stride) =
            (snapshots.run(first + run)?, means.len().div_ceil(MOST_POSITIONS) | 1);
        let varying = (0..means.len()).step_by(stride).filter(|&at| variances[at] > 0.0);
        ratios.extend(varying.map(|at| (values[at] - means[at]).powi(2) / variances[at]));
    }
    ratios.sort_by(f64::total_cmp);
    let factor = ratios.get(ratios.len() * 9 / 10).map_or(1.0, |ratio| ratio / SQUARED_Q95);
    Ok(factor.clamp(0.1, 1e3).powf(runs as f64 / (runs as f64 + PRIOR_RUNS)))
}
