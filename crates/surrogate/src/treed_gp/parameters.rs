//! What the chain draws for each leaf.

use super::kernel::{Kernel, KernelPrior};

/// The parameters `θ` of one leaf.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Parameters {
    pub(super) kernel: Kernel,
    /// `τ²`, which only the hierarchical prior uses.
    pub(super) spread: f64,
    /// `σ²`. It is integrated out of every Metropolis step, and drawn afresh after them.
    pub(super) variance: f64,
    /// `β`, which is treated like `σ²` and is only drawn for the hierarchical prior.
    pub(super) coefficients: Vec<f64>,
}

impl Parameters {
    pub(super) fn start(prior: &KernelPrior) -> Self {
        Self { kernel: prior.start(), spread: 1.0, variance: 1.0, coefficients: Vec::new() }
    }

    /// Copies the parameters that are not integrated out.
    pub(super) fn inherit(&mut self, other: &Self) {
        self.kernel.copy_from(&other.kernel);
        self.spread = other.spread;
    }
}
