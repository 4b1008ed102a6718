//! What a campaign can say so far of what it is after.

use emcee_space::Point;

use crate::Odds;
use crate::weighted::WeightedSurface;

/// What is known after a fit.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// For each output, an estimate of the RMSE over the space, as a share of the output's standard
    /// deviation there. `None` until enough predictions have been put to the test.
    pub errors: Vec<Option<f64>>,
    /// The largest of those, over the outputs with a weight and the last few fits.
    pub sustained_error: Option<f64>,
    /// Of a criterion that splits regions.
    pub bound: Option<Bound>,
    /// The points of results that cannot all be right if the output has its declared shape.
    pub contradiction: Vec<Point>,
    /// Of `contour`, if no input has a distribution.
    pub sides: Option<Sides>,
    /// Of `contour`, if one has.
    pub odds: Option<Odds>,
}

impl Findings {
    /// The bound, or the [doubt](Odds::doubt) in a probability, if the campaign may end on it.
    pub fn conclusive_bound(&self) -> Option<f64> {
        let bound = self.bound.filter(|bound| bound.is_conclusive).map(|bound| bound.value);
        bound.or(self.odds.as_ref().and_then(|odds| odds.doubt))
    }
}

/// For a declared shape, the most that the integral of the piecewise-linear fit's absolute error can
/// be. For `spread`, the largest standard deviation of the mean within a region.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bound {
    /// On the scales of the inputs and the output.
    pub value: f64,
    /// The part of the input that holds a single minimum. A dip there may be of any depth, so the
    /// bound leaves it out.
    pub bracket: Option<(f64, f64)>,
    /// Whether the campaign may end on it: not while the bracket is too wide.
    pub(crate) is_conclusive: bool,
}

impl Bound {
    pub(crate) fn of(value: f64) -> Self {
        Self { value, bracket: None, is_conclusive: true }
    }
}

/// How a contour divides the space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sides {
    /// The share in which the mean is above the level.
    pub above: f64,
    /// The share in which the 90% interval has the level in it.
    pub unsure: f64,
}

impl Sides {
    pub(crate) fn of(surface: &WeightedSurface) -> Option<Self> {
        let (fit, places) = (surface.fit(surface.settings.aim.output)?, surface.safe_places(2048));
        let (level, predictions) =
            (fit.scale.apply(surface.settings.aim.level), fit.posterior.predict(&places));
        let share = |count: usize| count as f64 / places.len().max(1) as f64;
        Some(Self {
            above: share(predictions.iter().filter(|at| at.mean > level).count()),
            unsure: share(predictions.iter().filter(|at| at.q05 < level && level < at.q95).count()),
        })
    }
}
