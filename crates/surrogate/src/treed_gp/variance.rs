//! The inverse gamma priors of `σ²` and `τ²` in equation 4, which the leaves share and learn.

use std::f64::consts::PI;

use libm::lgamma;

use crate::numeric::random::Random;

/// The distribution `IG(α/2, q/2)`, with exponential priors on `α - 2` and on `q`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct VariancePrior {
    /// `α`: the number of results that the prior is worth.
    pub(super) freedom: f64,
    /// `q`: their sum of squares.
    pub(super) squares: f64,
    /// The rate of the prior on `q`.
    pub(super) squares_rate: f64,
}

/// With more than this, the distribution has a mean.
pub(super) const LEAST_FREEDOM: f64 = 2.0;
/// The rate of the prior on `α`.
pub(super) const FREEDOM_RATE: f64 = 0.2;

/// Normal deviations, by their number and their sum of squares.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Deviations {
    pub(super) freedom: f64,
    pub(super) squares: f64,
}

impl VariancePrior {
    /// Where the prior of the variance `σ²` starts.
    pub(super) const OF_OUTPUT: Self = Self { freedom: 5.0, squares: 10.0, squares_rate: 10.0 };

    /// Where the prior of the trend's spread `τ²` starts.
    pub(super) const OF_TREND: Self = Self { squares_rate: 0.1, ..Self::OF_OUTPUT };

    /// Draws a variance, given the deviations that were `seen` under it.
    pub(super) fn draw(&self, seen: Deviations, random: &mut Random) -> f64 {
        let shape = 0.5 * (self.freedom + seen.freedom);
        1.0 / random.gamma(shape, 0.5 * (self.squares + seen.squares))
    }

    /// The density of those deviations, with their variance integrated out.
    pub(super) fn ln_evidence(&self, seen: Deviations) -> f64 {
        let normaliser = |freedom: f64, squares: f64| {
            lgamma(0.5 * freedom) - 0.5 * freedom * (PI * squares).ln()
        };
        normaliser(self.freedom + seen.freedom, self.squares + seen.squares)
            - normaliser(self.freedom, self.squares)
    }

    /// Draws `q` and takes a Metropolis step in `α`, given the variance of each leaf.
    pub(super) fn learn(&mut self, variances: impl Iterator<Item = f64>, random: &mut Random) {
        let (mut count, mut precision, mut ln_product) = (0.0, 0.0, 0.0);
        for variance in variances {
            count += 1.0;
            precision += 1.0 / variance;
            ln_product += variance.ln();
        }
        let rate = self.squares_rate + 0.5 * precision;

        // `α` moves with `q` integrated out, because the two are strongly correlated.
        let ln_density = |freedom: f64| {
            let shape = 1.0 + 0.5 * count * freedom;
            lgamma(shape)
                - shape * rate.ln()
                - count * lgamma(0.5 * freedom)
                - 0.5 * freedom * (ln_product + count * 2f64.ln())
                - FREEDOM_RATE * freedom
        };
        let ln_factor = random.step(1.0);
        let proposed = self.freedom * ln_factor.exp();
        if proposed > LEAST_FREEDOM
            && random.accepts(ln_density(proposed) - ln_density(self.freedom) + ln_factor)
        {
            self.freedom = proposed;
        }
        self.squares = random.gamma(1.0 + 0.5 * count * self.freedom, rate);
    }
}
