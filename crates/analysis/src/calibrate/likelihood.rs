//! How probable the measurements are, given the parameters and the sizes of the errors.
//!
//! All unknowns are normal scores, whose prior is standard normal: first the parameters', and then for
//! each output those of the [`Errors`] that it has.

use emcee_space::design::sobol;
use emcee_space::{Point, Scale, Space, normal_score};
use emcee_surface::{Joint, Surface};
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Calibration, CalibrationError, Measurement};
use crate::propagate::place;
use crate::statistics::variance;

/// The median of a log-normal prior, and the standard deviation of its logarithm.
struct Prior(f64, f64);

/// These two are in multiples of an output's [size](Series::size).
const NOISE: Prior = Prior(0.05, 2.0);
const DISCREPANCY: Prior = Prior(0.1, 1.5);
/// In the unit cube, where a curve's abscissa is one more axis.
const LENGTH_SCALE: Prior = Prior(0.4, 0.7);

impl Prior {
    fn at(&self, score: f64) -> f64 {
        self.0 * (self.1 * score).exp()
    }
}

pub(super) struct Likelihood<'a> {
    surface: &'a Surface,
    parameters: &'a [usize],
    /// A point for each distinct set of conditions, whose parameters are yet to be set.
    conditions: Vec<Point>,
    /// The constraints that bear on the parameters: the index of some conditions, and of a constraint.
    constraints: Vec<(usize, usize)>,
    series: Vec<Series>,
    unknowns: usize,
}

/// The measurements of one output, on its scale.
struct Series {
    output: usize,
    /// The conditions that it was measured at.
    conditions: Vec<usize>,
    /// For each measurement, which of those, and any abscissa.
    sites: Vec<(usize, f64)>,
    values: DVector<f64>,
    variances: Vec<Option<f64>>,
    /// Squared, between every two measurements.
    distances: DMatrix<f64>,
    /// The standard deviation of the surface over the prior and the measurements.
    size: f64,
    errors: Errors,
}

/// The indices of an output's unknowns.
#[derive(Clone, Copy)]
struct Errors {
    noise: Option<usize>,
    /// The length-scale's is among the last, which are not reported.
    discrepancy: Option<[usize; 2]>,
}

/// How one output's measurements compare with the surface.
pub(super) struct Misfit<'a> {
    pub(super) output: &'a str,
    pub(super) measurements: usize,
    /// The squared Mahalanobis distance.
    pub(super) chi_squared: f64,
    /// In how many directions the surface's error outweighs the others, in effect.
    pub(super) doubt: f64,
}

impl<'a> Likelihood<'a> {
    pub(super) fn new(surface: &'a Surface, of: &'a Calibration) -> Result<Self, CalibrationError> {
        let mut this = Self {
            surface,
            parameters: &of.parameters,
            conditions: Vec::new(),
            constraints: Vec::new(),
            series: Vec::new(),
            unknowns: of.parameters.len(),
        };
        for output in of.outputs() {
            let own: Vec<_> = of.measurements.iter().filter(|of| of.output == output).collect();
            this.add_series(output, &own, of.discrepancy)?;
        }
        for [_, length] in this.series.iter_mut().filter_map(|of| of.errors.discrepancy.as_mut()) {
            (*length, this.unknowns) = (this.unknowns, this.unknowns + 1);
        }
        this.survey_prior();
        Ok(this)
    }

    fn add_series(
        &mut self,
        output: usize,
        measurements: &[&Measurement],
        discrepancy: bool,
    ) -> Result<(), CalibrationError> {
        let (space, declared) = (self.space(), &self.surface.definition().outputs[output]);
        let grid = self.surface.array(output).and_then(|curve| curve.layout().grid());
        if grid.is_none() && self.surface.response(output).is_none() {
            return Err(CalibrationError::NotFitted(declared.name.clone()));
        }
        let (mut conditions, mut sites, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for measurement in measurements {
            let mut point = space.point_at(&vec![0.5; space.dims()]).to_vec();
            measurement.conditions.iter().for_each(|(input, value)| point[*input] = value.clone());
            let (place, at) = (space.coordinates(&point), measurement.at.unwrap_or(f64::NAN));
            let off_the_curve = |(first, last)| CalibrationError::OffTheCurve {
                output: declared.name.clone(),
                at,
                first,
                last,
            };
            let along = grid.map_or(Ok(0.0), |grid| {
                let position = grid.position(at).ok_or_else(|| off_the_curve(grid.ends()))?;
                Ok(position / (grid.points().len() - 1) as f64)
            })?;
            let shared = index_of(&mut self.conditions, point.into());
            sites.push((index_of(&mut conditions, shared), at));
            places.push((place, along));
        }
        let (count, scale) = (measurements.len(), declared.scale);
        let distance = |a: usize, b: usize| {
            space.distance_squared(&places[a].0, &places[b].0) + (places[a].1 - places[b].1).powi(2)
        };
        // On a log scale the error is relative, to first order.
        let slope = |value: f64| if scale == Scale::Log { value.recip() } else { 1.0 };
        let variances: Vec<_> =
            measurements.iter().map(|of| Some((of.sd? * slope(of.value)).powi(2))).collect();
        let mut unknown = || {
            self.unknowns += 1;
            self.unknowns - 1
        };
        let errors = Errors {
            noise: variances.contains(&None).then(&mut unknown),
            discrepancy: discrepancy.then(|| [unknown(), 0]),
        };
        self.series.push(Series {
            output,
            conditions,
            sites,
            values: DVector::from_fn(count, |at, _| scale.apply(measurements[at].value)),
            variances,
            distances: DMatrix::from_fn(count, count, distance),
            size: 1.0,
            errors,
        });
        Ok(())
    }

    /// Finds each output's size, and the constraints that bear on the parameters. One that no parameters
    /// meet is about the conditions alone, which the experiment was free to choose.
    fn survey_prior(&mut self) {
        const FOR_SIZES: usize = 64;
        const FOR_CONSTRAINTS: usize = 4096;

        let (space, rng) = (self.space(), &mut ChaCha8Rng::seed_from_u64(0));
        let count = if space.constraints().is_empty() { FOR_SIZES } else { FOR_CONSTRAINTS };
        let shares = sobol(self.parameters.len(), rng).take(count);
        let scores = shares.map(|of| Vec::from_iter(of.into_iter().map(normal_score)));
        let sample: Vec<_> = scores.map(|scores| self.points(&scores)).collect();
        for (index, constraint) in space.constraints().iter().enumerate() {
            let is_met = |&at: &usize| sample.iter().any(|points| constraint.holds(&points[at]));
            self.constraints.extend((0..self.conditions()).filter(is_met).map(|at| (at, index)));
        }
        for at in 0..self.series.len() {
            let predicted = sample[..FOR_SIZES].iter().map(|of| self.predict(&self.series[at], of));
            let means: Vec<_> = predicted.flat_map(|of| Vec::from(of.mean.data)).collect();
            let sizes = [variance(&means).sqrt(), self.series[at].values.amax()];
            self.series[at].size = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        }
    }

    pub(super) fn space(&self) -> &'a Space {
        &self.surface.definition().space
    }

    pub(super) fn surface(&self) -> &'a Surface {
        self.surface
    }

    pub(super) fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// How many distinct sets of conditions there are.
    pub(super) fn conditions(&self) -> usize {
        self.conditions.len()
    }

    /// The names of the unknowns that are reported.
    pub(super) fn names(&self) -> Vec<String> {
        let inputs =
            self.parameters.iter().map(|&input| self.space().inputs()[input].name().into());
        let of_series = |series: &Series| {
            let (name, Errors { noise, discrepancy }) = (self.name(series), series.errors);
            [
                noise.map(|_| format!("{name}_noise")),
                discrepancy.map(|_| format!("{name}_discrepancy")),
            ]
        };
        inputs.chain(self.series.iter().flat_map(of_series).flatten()).collect()
    }

    /// Their values.
    pub(super) fn values(&self, scores: &[f64]) -> Vec<f64> {
        let point = self.with_parameters(scores);
        let inputs = self.parameters.iter().map(|&at| point[at].as_number().unwrap_or(f64::NAN));
        inputs.chain(self.series.iter().flat_map(|of| of.sizes(scores)).flatten()).collect()
    }

    /// A point for each set of conditions.
    pub(super) fn points(&self, scores: &[f64]) -> Vec<Point> {
        let source = self.with_parameters(scores);
        let point = |conditions: &Point| {
            let mut point = conditions.to_vec();
            self.parameters.iter().for_each(|&input| point[input] = source[input].clone());
            point.into()
        };
        self.conditions.iter().map(point).collect()
    }

    fn with_parameters(&self, scores: &[f64]) -> Point {
        let mut all = vec![0.0; self.space().dims()];
        self.parameters.iter().zip(scores).for_each(|(&input, &score)| all[input] = score);
        self.space().point_at_scores(&all)
    }

    /// Its logarithm, but for a constant.
    pub(super) fn ln(&self, scores: &[f64]) -> f64 {
        let (points, constraints) = (self.points(scores), self.space().constraints());
        if !self.constraints.iter().all(|&(at, index)| constraints[index].holds(&points[at])) {
            return f64::NEG_INFINITY;
        }
        let of_series = |series: &Series| {
            let (factor, residuals) = series.compare(self.predict(series, &points), scores)?;
            Some(-(residuals.norm_squared() + factor.ln_determinant()) / 2.0)
        };
        let sum = self.series.iter().map(of_series).sum::<Option<f64>>();
        sum.filter(|sum| sum.is_finite()).unwrap_or(f64::NEG_INFINITY)
    }

    /// For each output, at scores that have a likelihood.
    pub(super) fn misfits(&self, scores: &[f64]) -> Vec<Misfit<'a>> {
        let points = self.points(scores);
        let misfit = |series: &Series| {
            let predicted = self.predict(series, &points);
            let (factor, residuals) = series.compare(predicted.clone(), scores)?;
            Some(Misfit {
                output: self.name(series),
                measurements: residuals.len(),
                chi_squared: residuals.norm_squared(),
                doubt: factor.solve(&predicted.covariance).trace(),
            })
        };
        self.series.iter().filter_map(misfit).collect()
    }

    fn name(&self, series: &Series) -> &'a str {
        &self.surface.definition().outputs[series.output].name
    }

    /// The surface at each measurement.
    fn predict(&self, series: &Series, points: &[Point]) -> Joint {
        let places: Vec<_> =
            series.conditions.iter().map(|&at| place(self.space(), &points[at])).collect();
        let of_curve = self.surface.array(series.output).map(|of| of.joint(&places, &series.sites));
        let of_number = self.surface.response(series.output).map(|response| {
            let joint = response.posterior().joint(&places);
            let rows: Vec<_> = series.sites.iter().map(|&(row, _)| row).collect();
            Joint {
                mean: joint.mean.select_rows(&rows),
                covariance: joint.covariance.select_rows(&rows).select_columns(&rows),
                noise: joint.noise.select_rows(&rows),
            }
        });
        of_curve.or(of_number).expect("a series is made only of an output that is fitted")
    }
}

impl Series {
    /// The standard deviations of the noise and of the discrepancy, as far as they are unknown.
    fn sizes(&self, scores: &[f64]) -> [Option<f64>; 2] {
        let Errors { noise, discrepancy } = self.errors;
        [
            noise.map(|at| self.size * NOISE.at(scores[at])),
            discrepancy.map(|[at, _]| self.size * DISCREPANCY.at(scores[at])),
        ]
    }

    /// The factor of the measurements' covariance, and their residuals whitened by it.
    fn compare(
        &self,
        predicted: Joint,
        scores: &[f64],
    ) -> Option<(Cholesky<f64, Dyn>, DVector<f64>)> {
        /// Of the largest variance, for the rounding in a covariance that is nearly singular.
        const JITTER: f64 = 1e-8;

        let (Joint { mean, mut covariance, .. }, [noise, discrepancy]) =
            (predicted, self.sizes(scores));
        if let Some((sd, [_, length])) = discrepancy.zip(self.errors.discrepancy) {
            let rate = 0.5 / LENGTH_SCALE.at(scores[length]).powi(2);
            covariance.zip_apply(&self.distances, |sum, gap| *sum += sd * sd * (-rate * gap).exp());
        }
        let (jitter, unknown) =
            (JITTER * covariance.diagonal().amax(), noise.unwrap_or(0.0).powi(2));
        for (at, variance) in self.variances.iter().enumerate() {
            covariance[(at, at)] += variance.unwrap_or(unknown) + jitter;
        }
        let factor = covariance.cholesky()?;
        let residuals = factor.l_dirty().solve_lower_triangular(&(&self.values - mean))?;
        Some((factor, residuals))
    }
}

/// Adds it if it is new.
fn index_of<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|other| *other == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}
