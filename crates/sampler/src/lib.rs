//! Chooses where to run next: a surface and the running points in, a ranking out.
//!
//! A [`Ranker`] draws well-spaced candidates, and orders them by a criterion on a fitted surface
//! (Gramacy and Lee 2009, section 3). What it gives depends on its seed and on the calls made to it,
//! and not on the number of threads.
//!
//! ```
//! use emcee_sampler::{Observation, Ranker, Settings, Target, Unfinished};
//! use emcee_space::{Input, Scale, Space};
//! use emcee_surface::Output;
//!
//! let space = Space::new(vec![Input::continuous("x", 0.0, 1.0, Scale::Linear)?]).unwrap();
//! let (settings, scale) = (Settings::default(), Scale::Linear);
//! let results = [0.0, 0.1, 0.2, 0.3, 0.4].map(|x: f64| {
//!     Observation { point: space.point_at(&[x]), outputs: [(9.0 * x).sin()].into(), cost: None }.into()
//! });
//! let definition = settings.definition(space.clone(), vec![Output::new("y", scale)]);
//!
//! let mut ranker = Ranker::new(space, vec![Target { scale, weight: 1.0 }], settings);
//! ranker.adopt(&emcee_surface::fit(definition, results.into())?);
//! let ranking = ranker.rank(&Unfinished::default(), 4);
//! assert!(ranking.picks()[0].point[0].as_number() > Some(0.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accuracy;
mod batch;
mod belief;
mod bulk;
mod candidates;
mod choice;
mod compat;
mod criteria;
mod criterion;
mod designs;
mod evidence;
mod failures;
mod findings;
mod focus;
mod jumps;
mod lacking;
mod levels;
mod neighbours;
mod odds;
mod ranker;
mod ranking;
mod repeats;
mod screening;
mod settings;
mod shapes;
mod slate;
mod weighted;

pub use candidates::Candidates;
pub use compat::{Sampler, Surface};
pub use criterion::Criterion;
pub use designs::{InitialDesign, NoSuchSize};
pub use emcee_analysis::{Influence, Sense, Sensitivity, Threshold};
pub use emcee_surface::{
    Extent, Family, FitError, Mcmc, Model, Named, Observation, Prediction, Ranges, Region,
    TrendPrior, Validation,
};
pub use evidence::{Target, Unfinished};
pub use findings::{Bound, Findings, Sides};
pub use odds::Odds;
pub use ranker::Ranker;
pub use ranking::{Pick, Ranking};
pub use settings::{Aim, Direction, Settings};
