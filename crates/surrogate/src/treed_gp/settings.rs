//! What a user may choose about a treed Gaussian process.

use crate::Mcmc;

/// The treed Gaussian process and its special cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Family {
    /// A tree of Gaussian processes, in which any input may jump to the limiting linear model.
    #[default]
    TreedGpLlm,
    /// A tree of Gaussian processes.
    TreedGp,
    /// A tree of linear models.
    TreedLinear,
    /// A tree of constants.
    Cart,
    /// One Gaussian process, in which any input may jump to the limiting linear model.
    GpLlm,
    /// One Gaussian process.
    Gp,
    /// One linear model.
    Linear,
}

/// The prior of the coefficients `β` of each leaf's linear trend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TrendPrior {
    /// Flat: each leaf's trend is learnt from its own results.
    #[default]
    Flat,
    /// The leaves' trends are drawn around a common one (equation 4).
    Hierarchical,
}

/// How many ranges `d` a leaf's correlation function has (equation 3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ranges {
    /// One for each input.
    #[default]
    Separable,
    /// One for all inputs.
    Isotropic,
}

/// The settings of a [`TreedGp`](super::TreedGp). The default is the model of Gramacy and Lee
/// (2009), section 4.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TreedGpSettings {
    /// The length of every chain, cold or warm. With `None` it suits the fit: shorter when warm,
    /// and shorter for many results.
    pub mcmc: Option<Mcmc>,
    /// Which special case to fit.
    pub family: Family,
    /// The prior of the linear trends.
    pub trend_prior: TrendPrior,
    /// One range for each input, or one for all.
    pub ranges: Ranges,
    /// Whether to learn a nugget `g`. Without one a Gaussian process passes through its results,
    /// and so never jumps to the linear model, which cannot.
    pub nugget: bool,
    /// Whether burn-in also starts from trees that a treed linear model finds. The rounds that find
    /// them are cheap, and come on top of [`Self::mcmc`].
    pub linear_burn_in: bool,
    /// Independent chains, which run in parallel and whose draws are pooled. Zero counts as one.
    pub chains: usize,
}

impl Default for TreedGpSettings {
    fn default() -> Self {
        Self {
            mcmc: None,
            family: Family::default(),
            trend_prior: TrendPrior::default(),
            ranges: Ranges::default(),
            nugget: true,
            linear_burn_in: true,
            chains: 1,
        }
    }
}

impl TreedGpSettings {
    /// The length of each chain in a fit to this many results.
    pub(super) fn length(&self, results: usize, warm: bool) -> Mcmc {
        const DRAWS: usize = 125;
        const LEAST_SHARE: f64 = 0.15;

        self.mcmc.unwrap_or_else(|| {
            // A warm fit adds to the work of all before it, so it can be cut sooner.
            let (burn, thin, most_at_full_length) =
                if warm { (600.0, 12.0, 250.0) } else { (2000.0, 40.0, 500.0) };
            let share = (most_at_full_length / results as f64).powi(2);
            let shorten = |rounds: f64| (rounds * share.clamp(LEAST_SHARE, 1.0)).ceil() as usize;
            let (burn, thin) = (shorten(burn), shorten(thin));
            Mcmc { burn, total: burn + DRAWS * thin, thin }
        })
    }
}
