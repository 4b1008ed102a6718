//! What costs are counted in, and what a campaign is expected to cost.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The unit in which to show costs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct CostUnit {
    /// `s`, `core-hours`, `GPU-hours` or `simulator.cost_unit`; or `cost units` if it is not known.
    pub name: String,
    /// The cost that makes one of it. Divide any cost by this.
    pub size: f64,
}

impl CostUnit {
    /// One of which is a cost of `size`.
    pub fn new(name: &str, size: f64) -> Self {
        Self { name: name.to_owned(), size }
    }

    /// Seconds of run time.
    pub fn seconds() -> Self {
        Self::new("s", 1.0)
    }
}

impl Default for CostUnit {
    fn default() -> Self {
        Self::new("cost units", 1.0)
    }
}

/// What a campaign will have cost at its end, if it goes on as its latest successes have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Outlook {
    /// As [`Spending`](crate::Spending) counts it.
    pub cost: f64,
    /// As [`Usage`](crate::Usage) counts them.
    pub core_hours: f64,
}

impl Outlook {
    /// So much of each.
    pub fn new(cost: f64, core_hours: f64) -> Self {
        Self { cost, core_hours }
    }
}
