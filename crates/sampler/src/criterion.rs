//! The criteria that a campaign can choose between, and what each needs.

use emcee_surface::Named;

/// What makes a candidate worth running. Others call it an acquisition function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// It lowers the predictive variance most, on average over the space.
    #[default]
    Alc,
    /// Its own predictive variance is largest.
    Alm,
    /// It is expected to differ most from the nearest result.
    Eigf,
    /// The slope is expected to change most there.
    Slope,
    /// The same, without the division by distances that crowds the runs.
    SlopeNocoef,
    /// It is farthest from the other points. No model is fitted.
    SpaceFilling,
    /// It is expected to improve most on the least result.
    Minimize,
    /// It is expected to improve most on the greatest result.
    Maximize,
    /// It tells most of where the output crosses a level.
    Contour,
    /// It halves the region in which a monotone output could stray most.
    Monotone,
    /// It narrows down the one minimum, and then does the same on each side of that.
    SingleMinimum,
    /// It halves the region in which an output of bounded slope could stray most.
    Lipschitz,
    /// It splits the region over which the model's mean varies most.
    Spread,
    /// It is expected to add most to the hypervolume of the Pareto front.
    Pareto,
    /// It lowers the predictive variance most where a calibration's posterior lies.
    Calibration,
}

impl Named for Criterion {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("alc", Self::Alc),
        ("alm", Self::Alm),
        ("eigf", Self::Eigf),
        ("slope", Self::Slope),
        ("slope-nocoef", Self::SlopeNocoef),
        ("space-filling", Self::SpaceFilling),
        ("monotone", Self::Monotone),
        ("single-minimum", Self::SingleMinimum),
        ("lipschitz", Self::Lipschitz),
        ("spread", Self::Spread),
        ("minimize", Self::Minimize),
        ("maximize", Self::Maximize),
        ("contour", Self::Contour),
        ("pareto", Self::Pareto),
        ("calibration", Self::Calibration),
    ];
}

impl Criterion {
    /// Whether it rests on what the user declares of the output's shape, and on no model.
    pub fn is_declared_shape(self) -> bool {
        matches!(self, Self::Monotone | Self::SingleMinimum | Self::Lipschitz)
    }

    /// Whether it seeks the best point, or the best trade-offs.
    pub fn is_optimising(self) -> bool {
        matches!(self, Self::Minimize | Self::Maximize | Self::Pareto)
    }

    /// Whether one output decides, and not all by their weights.
    pub fn is_about_one_output(self) -> bool {
        self.is_declared_shape()
            || matches!(self, Self::Minimize | Self::Maximize | Self::Contour | Self::Spread)
    }

    /// Whether it needs a surrogate.
    pub fn uses_model(self) -> bool {
        self != Self::SpaceFilling && !self.is_declared_shape()
    }

    /// Whether it needs a surrogate's covariance.
    pub fn uses_covariance(self) -> bool {
        self.uses_model() && self != Self::Spread
    }

    /// Whether it can weigh a second run at a point against a first one elsewhere.
    pub fn may_repeat(self) -> bool {
        matches!(self, Self::Alc | Self::Alm | Self::Contour | Self::Calibration)
    }

    /// Whether it can weigh a run at a lower level of fidelity against one at the top.
    pub fn takes_levels(self) -> bool {
        !self.is_declared_shape()
            && !matches!(self, Self::Eigf | Self::Slope | Self::SlopeNocoef | Self::Spread)
    }

    pub(crate) fn averages_over_space(self) -> bool {
        matches!(self, Self::Alc | Self::Contour | Self::Calibration)
    }

    pub(crate) fn needs_midpoints(self) -> bool {
        matches!(self, Self::Slope | Self::SlopeNocoef)
    }

    /// The power of the cost that divides a score. ALM's is a variance, and it is the standard
    /// deviation that is weighed against the cost.
    pub(crate) fn cost_power(self) -> f64 {
        if self == Self::Alm { 2.0 } else { 1.0 }
    }
}
