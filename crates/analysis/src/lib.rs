//! Questions that are put to a [surface](emcee_surface), each in a module of its own.
//!
//! ```
//! use emcee_space::{Input, Scale, Space};
//! use emcee_surface::{Definition, Model, Observation, Output};
//!
//! let input = |name| Input::continuous(name, 0.0, 1.0, Scale::Linear);
//! let space = Space::new(vec![input("a")?, input("b")?]).unwrap();
//! let mut definition = Definition::new(space.clone(), vec![Output::new("y", Scale::Linear)]);
//! definition.model = Model::Kriging;
//! let results = emcee_analysis::grid(&space, 4)?.map(|point| {
//!     let [a, b] = [0, 1].map(|at| point[at].as_number().unwrap());
//!     Observation { point, outputs: [3.0 * a + b].into(), cost: None }.into()
//! });
//! let surface = emcee_surface::fit(definition, results.collect())?;
//!
//! let of_a = &emcee_analysis::sensitivity(surface.response(0).unwrap()).influences[0];
//! assert!((of_a.total - 0.9).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod best;
mod calibrate;
mod draws;
mod gradient;
mod grid;
mod propagate;
mod sensitivity;
mod statistics;
mod validate;

pub use best::{Best, Goal, Limit, Sense, best, headroom};
pub use calibrate::{
    Calibrated, Calibration, CalibrationError, Measurement, Summary, calibrate, posterior_points,
};
pub use draws::{array_draws, draws};
pub use gradient::{NoSlope, array_gradient, gradient};
pub use grid::{GridTooLarge, grid};
pub use propagate::{
    Estimate, Exceedance, Propagation, TailSample, Threshold, exceedance, propagate, tail_sample,
};
pub use sensitivity::{ArrayInfluence, Influence, Sensitivity, array_sensitivity, sensitivity};
pub use validate::{Folds, cross_validate};
