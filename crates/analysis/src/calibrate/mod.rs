//! Which values of some inputs agree with measurements (Kennedy and O'Hagan 2001).
//!
//! A measurement is the surface at its conditions, plus the surface's own error, plus noise, plus perhaps
//! a discrepancy between the simulator and reality. The surface is fitted to the runs alone, so the
//! measurements cannot bend it. A parameter's prior is its input's distribution.

mod caveats;
mod diagnostics;
mod likelihood;
mod sampling;

use emcee_space::{Point, Value};
use emcee_surface::Surface;
use rand::Rng;
use rand::seq::SliceRandom;

use self::likelihood::Likelihood;
use crate::statistics::{mean, quantiles, resample, variance};

/// The draws that are kept.
const MOST_DRAWS: usize = 4000;

/// One measured number.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The inputs that are no parameters, each by its index, as they were in the experiment.
    pub conditions: Vec<(usize, Value)>,
    /// The index of the output.
    pub output: usize,
    /// If that is a curve, the abscissa.
    pub at: Option<f64>,
    /// In the user's units.
    pub value: f64,
    /// The standard deviation of its error. Without it, that is estimated.
    pub sd: Option<f64>,
}

impl Measurement {
    /// Of an output that is one number, with an error of unknown size.
    pub fn new(conditions: Vec<(usize, Value)>, output: usize, value: f64) -> Self {
        Self { conditions, output, at: None, value, sd: None }
    }
}

/// What is to be found, and from what.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The indices of the inputs that are sought. They are numbers.
    pub parameters: Vec<usize>,
    /// What was measured.
    pub measurements: Vec<Measurement>,
    /// Whether reality may differ from the simulator by a smooth function of the conditions.
    pub discrepancy: bool,
}

impl Calibration {
    /// The most measurements of one output. Each step of a chain takes the cube of their number.
    pub const MOST_MEASUREMENTS: usize = 500;

    /// Of these parameters.
    pub fn new(parameters: Vec<usize>, measurements: Vec<Measurement>, discrepancy: bool) -> Self {
        Self { parameters, measurements, discrepancy }
    }

    /// The indices of the outputs that are measured, in order.
    pub fn outputs(&self) -> Vec<usize> {
        let mut all: Vec<_> = self.measurements.iter().map(|of| of.output).collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}

/// Why there is no posterior.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum CalibrationError {
    #[error("no result has `{0}`, which is measured")]
    NotFitted(String),
    #[error("`{output}` is measured at {at}, but the runs give it only from {first} to {last}")]
    OffTheCurve { output: String, at: f64, first: f64, last: f64 },
    #[error("no values of the parameters meet the constraints at all the measured conditions")]
    Impossible,
}

/// What the measurements say of the parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibrated {
    /// One for each parameter.
    pub parameters: Vec<Summary>,
    /// For each output that has them, the standard deviations of the noise and of the discrepancy, on its
    /// scale: `OUTPUT_noise` and `OUTPUT_discrepancy`.
    pub errors: Vec<Summary>,
    /// What a user must know before trusting it, each as a clause.
    pub caveats: Vec<String>,
}

/// The posterior of one number.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// What it is of.
    pub name: String,
    /// Its mean.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
    /// Its 5%, 50% and 95% quantiles.
    pub quantiles: [f64; 3],
    /// How far the chains disagree. It is near 1 if they do not.
    pub r_hat: f64,
    /// How many independent draws the chains are worth.
    pub ess: f64,
    /// Some draws. Those at the same index of each summary belong together.
    pub draws: Vec<f64>,
}

/// The posterior of the parameters.
pub fn calibrate(surface: &Surface, of: &Calibration) -> Result<Calibrated, CalibrationError> {
    let likelihood = Likelihood::new(surface, of)?;
    let chains = sampling::chains(&likelihood, surface.definition().seed)?;
    let states: Vec<_> = chains.states().collect();
    let values: Vec<_> = states.iter().map(|state| likelihood.values(&state.scores)).collect();
    let kept = resample(&vec![1.0; states.len()], MOST_DRAWS, 0.5);
    let summary = |(at, name): (usize, String)| {
        let all: Vec<_> = values.iter().map(|of| of[at]).collect();
        let (r_hat, ess) = chains.diagnose(at);
        Summary {
            name,
            mean: mean(all.iter().copied()),
            sd: variance(&all).sqrt(),
            r_hat,
            ess,
            draws: kept.iter().map(|&row| all[row]).collect(),
            quantiles: quantiles(all, [0.05, 0.5, 0.95]),
        }
    };
    let mut parameters: Vec<_> = likelihood.names().into_iter().enumerate().map(summary).collect();
    let errors = parameters.split_off(of.parameters.len());
    let kept: Vec<_> = kept.into_iter().map(|row| states[row]).collect();
    let caveats = caveats::all(&likelihood, &parameters, &kept);
    Ok(Calibrated { parameters, errors, caveats })
}

/// About `count` points at which the surface matters to the posterior: the measured conditions, with
/// parameters from a quick sample of it. That is widened by half, so that it takes in the tails.
pub fn posterior_points(
    surface: &Surface,
    of: &Calibration,
    count: usize,
    rng: &mut impl Rng,
) -> Result<Vec<Point>, CalibrationError> {
    const POWER: f64 = 0.45;

    let likelihood = Likelihood::new(surface, of)?;
    let states = sampling::temper(&likelihood, count / likelihood.conditions(), POWER, rng)?;
    let mut points: Vec<_> = states.iter().flat_map(|of| likelihood.points(&of.scores)).collect();
    points.shuffle(rng);
    points.truncate(count);
    Ok(points)
}
