//! Chooses where to run next: results and running points in, a ranking out.
//!
//! A [`Sampler`] fits one surrogate to each output, draws well-spaced candidates, and orders them
//! by a criterion (Gramacy and Lee 2009, section 3). What it gives depends on its seed and on the
//! calls made to it, and not on the number of threads.

mod accuracy;
mod batch;
mod candidates;
mod choice;
mod cost;
mod criteria;
mod designs;
mod evidence;
mod failures;
mod findings;
mod ranking;
mod sampler;
mod screening;
mod sensitivity;
mod settings;
mod shapes;
mod surface;
mod validation;

pub use criteria::Criterion;
pub use designs::{InitialDesign, NoSuchSize};
pub use emcee_surrogate::{Extent, Family, FitError, Mcmc, Prediction, Ranges, Region, TrendPrior};
pub use evidence::{Observation, Target, Unfinished};
pub use findings::{Bound, Findings, Sides};
pub use ranking::{Pick, Ranking};
pub use sampler::Sampler;
pub use sensitivity::{Influence, Sensitivity};
pub use settings::{Aim, Candidates, Direction, Model, Named, Settings};
pub use surface::Surface;
pub use validation::Validation;
