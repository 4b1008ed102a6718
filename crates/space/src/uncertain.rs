//! A space by its inputs' probabilities. An input with no distribution is uniform on its axis.

use crate::{Input, Point, Space, Value, normal_share};

impl Input {
    /// The coordinate below which the input has this share of its probability, within its bounds.
    pub fn coordinate_at_share(&self, share: f64) -> f64 {
        let Some(distribution) = self.distribution() else { return share };
        let (min, max) = self.bounds();
        self.coordinate(&Value::Real(distribution.quantile(share).clamp(min, max)))
    }
}

impl Space {
    /// Whether any input has a distribution.
    pub fn is_uncertain(&self) -> bool {
        self.inputs().iter().any(|input| input.distribution().is_some())
    }

    /// The place at which each input has this share of its probability below it. It turns an even design
    /// into one that follows the distributions.
    pub fn place_at_shares(&self, mut shares: Vec<f64>) -> Vec<f64> {
        shares.iter_mut().zip(self.inputs()).for_each(|(at, of)| *at = of.coordinate_at_share(*at));
        shares
    }

    /// The point at which each input has the share of a standard normal distribution below its score. That
    /// is beyond the bounds in a far tail that is not truncated.
    pub fn point_at_scores(&self, scores: &[f64]) -> Point {
        let value = |(input, &score): (&Input, &f64)| match input.distribution() {
            Some(distribution) => Value::Real(distribution.quantile(normal_share(score))),
            None => input.value_at(normal_share(score)),
        };
        self.inputs().iter().zip(scores).map(value).collect()
    }

    /// An input whose distribution cannot be followed, since linear constraints leave it so thin a region.
    pub fn cramped_input(&self) -> Option<&Input> {
        let mut walked = self.walked_inputs().map(|index| &self.inputs()[index]);
        walked.find(|input| input.distribution().is_some())
    }
}
