//! The dashboard: its web page, the data that the page draws of a surface, and the report, which is
//! both in one file. It reads no database and serves nothing: the master does that.
//!
//! ```
//! use emcee_dashboard::{Description, Report};
//! use emcee_space::{Input, Scale, Space};
//! use emcee_surface::{Definition, Observation, Output};
//!
//! let space = Space::new(vec![Input::continuous("x", 0.0, 1.0, Scale::Linear)?]).unwrap();
//! let results = [0.0, 0.2, 0.5, 0.7, 1.0].map(|x: f64| {
//!     Observation { point: space.point_at(&[x]), outputs: [x * x].into(), cost: None }.into()
//! });
//! let definition = Definition::new(space, vec![Output::new("y", Scale::Linear)]);
//! let surface = emcee_surface::fit(definition, results.into())?;
//!
//! let page = Report::new(Description::of(surface.definition()), &surface, |_| None).to_html();
//! assert!(page.starts_with("<!doctype html>"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answers;
mod array;
mod description;
pub mod page;
mod report;
mod results;
mod sensitivity;
mod slice;

pub use answers::{Front, OutputDistribution, Posterior};
pub use array::ArrayView;
pub use description::Description;
pub use report::Report;
pub use results::{model_statuses, outliers};
pub use sensitivity::Sensitivity;
pub use slice::{Cut, Slice};
