//! A campaign's response surface: all of its outputs, fitted, in the user's units.
//!
//! There is one way from results to a [`Surface`]. A [`Dataset`] sets the outliers aside, and a
//! [`Fitter`] scales the rest and fits the model that the [`Definition`] names. So whoever has the
//! same results has the same surface. It can be saved, and a loaded one predicts what the saved one did.
//!
//! ```
//! use emcee_space::{Input, Scale, Space, Value};
//! use emcee_surface::{Definition, Observation, Output, Record, Surface};
//!
//! let space = Space::new(vec![Input::continuous("mach", 0.0, 2.0, Scale::Linear)?]).unwrap();
//! let definition = Definition::new(space, vec![Output::new("lift", Scale::Linear)]);
//! let run = |mach: f64| Observation {
//!     point: [Value::Real(mach)].into(),
//!     outputs: [mach.sin()].into(),
//!     cost: None,
//! };
//! let results = (0..12).map(|i| Record::from(run(f64::from(i) / 5.5))).collect();
//!
//! let file = emcee_surface::fit(definition, results)?.to_bytes()?;
//! let surface = Surface::from_bytes(&file)?;
//! let lift = surface.response(0).unwrap().predict(&[[Value::Real(0.7)].into()])[0];
//! assert!((lift.mean - 0.7f64.sin()).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arrays;
mod cost;
mod dataset;
mod definition;
mod error;
mod failures;
mod file;
mod fitter;
mod model;
mod outliers;
mod pilot;
mod record;
mod response;
mod sharing;
mod surface;
mod validation;

pub use arrays::ArrayResponse;
pub use cost::CostMap;
pub use dataset::{Dataset, Outlier};
pub use definition::{Definition, Output};
pub use emcee_surrogate::{
    Extent, Family, FitError, Joint, Marginal, Mcmc, Posterior, Prediction, Ranges, Region,
    Surrogate, TrendPrior,
};
pub use error::Error;
pub use failures::FailureMap;
pub use file::FileError;
pub use fitter::{Fitter, fit};
pub use model::{Model, Named};
pub use record::{Detail, Observation, Record};
pub use response::Response;
pub use surface::Surface;
pub use validation::{Tally, Validation, variance};
