//! The kinds of Gaussian process.

use crate::numeric::covariance::Shape;

/// What a Gaussian process may learn, beyond an amplitude and a length for each input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) shape: Shape,
    /// The kernel has a factor for each coordinate, and learns how far they interact. Its lengths cannot
    /// then vary together.
    pub(crate) product: bool,
    /// The amplitude varies over the space.
    pub(crate) varying_variance: bool,
    /// All lengths vary over the space, together.
    pub(crate) varying_length_scales: bool,
    /// Each input's length varies along that input.
    pub(crate) bends: bool,
    /// How many directions across the inputs are further coordinates.
    pub(crate) ridges: usize,
    /// The same of curved fronts.
    pub(crate) fronts: usize,
    /// The same of the distances from curved kinks.
    pub(crate) kinks: usize,
    /// Each input also has a term of its own, whose signal variance and length-scale vary.
    pub(crate) additive: bool,
    /// The noise varies over the space.
    pub(crate) heteroscedastic: bool,
    /// It is this function of the output that is Gaussian.
    pub(crate) warp: Option<Warp>,
}

/// A family of rising functions of the output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Warp {
    /// `asinh((y - centre) / width)`. With its centre among the results it tames both tails, and with it
    /// beyond them it is a logarithm.
    Asinh,
    /// `(y^λ - 1) / λ` (Box and Cox, 1964), which is the logarithm at `λ = 0`, and so turns products into
    /// sums. Results that are not all of one sign are left as they are.
    Power,
}

impl Recipe {
    pub(crate) fn is_stationary(self) -> bool {
        self == Self::stationary(self.shape)
    }

    pub(crate) const fn stationary(shape: Shape) -> Self {
        Self {
            shape,
            product: false,
            varying_variance: false,
            varying_length_scales: false,
            bends: false,
            ridges: 0,
            fronts: 0,
            kinks: 0,
            additive: false,
            heteroscedastic: false,
            warp: None,
        }
    }
}
