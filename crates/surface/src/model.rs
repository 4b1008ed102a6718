//! The surrogates that a campaign can choose between, by name.

use emcee_surrogate::{
    Bart, Blend, Bootstrap, Family, Kriging, Learner, Ranges, Surrogate, TreedGp, TreedGpSettings,
    TrendPrior,
};

/// A choice that the campaign file makes by name.
pub trait Named: Copy + 'static {
    /// Every choice, with its name.
    const NAMES: &'static [(&'static str, Self)];

    /// The name of this choice.
    fn name(self) -> &'static str
    where
        Self: PartialEq,
    {
        Self::NAMES.iter().find(|(_, choice)| *choice == self).map_or("", |(name, _)| name)
    }
}

/// The surrogate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The best general choice, which may change between releases.
    #[default]
    Auto,
    /// The Bayesian treed Gaussian process, or one of its special cases.
    Treed(Family),
    /// A Gaussian process through the results, fitted by maximum likelihood.
    Kriging,
    /// A Bayesian sum of trees.
    Bart,
    /// A regression whose uncertainty comes from bootstrap refits.
    Bootstrap(Learner),
}

impl Model {
    /// The fewest results that tell a trend from a curve. Kriging has no noise to learn as well.
    pub fn fewest_results(self, inputs: usize) -> usize {
        inputs + if self == Self::Kriging { 2 } else { 3 }
    }

    /// Whether it can use the standard errors that a simulator reports.
    pub fn takes_noise(self) -> bool {
        self.instance(TreedGpSettings::default()).takes_noise()
    }

    pub(crate) fn instance(self, mut treed: TreedGpSettings) -> Box<dyn Surrogate> {
        match self {
            Self::Auto => Box::new(Blend::new(treed)),
            Self::Treed(family) => {
                treed.family = family;
                Box::new(TreedGp::new(treed))
            }
            Self::Kriging => Box::new(Kriging::default()),
            Self::Bart => Box::new(Bart::new(treed.mcmc)),
            Self::Bootstrap(learner) => Box::new(Bootstrap::new(learner)),
        }
    }
}

impl Named for Model {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("treed-gp-llm", Self::Treed(Family::TreedGpLlm)),
        ("treed-gp", Self::Treed(Family::TreedGp)),
        ("treed-linear", Self::Treed(Family::TreedLinear)),
        ("cart", Self::Treed(Family::Cart)),
        ("gp-llm", Self::Treed(Family::GpLlm)),
        ("gp", Self::Treed(Family::Gp)),
        ("linear", Self::Treed(Family::Linear)),
        ("kriging", Self::Kriging),
        ("bart", Self::Bart),
        ("mart", Self::Bootstrap(Learner::Mart)),
        ("mars", Self::Bootstrap(Learner::Mars)),
        ("svr", Self::Bootstrap(Learner::Svr)),
    ];
}

impl Named for TrendPrior {
    const NAMES: &'static [(&'static str, Self)] =
        &[("flat", Self::Flat), ("hierarchical", Self::Hierarchical)];
}

impl Named for Ranges {
    const NAMES: &'static [(&'static str, Self)] =
        &[("separable", Self::Separable), ("isotropic", Self::Isotropic)];
}
