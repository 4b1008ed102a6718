//! The methods that a campaign can choose between.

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

/// How the points before the first fit are spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InitialDesign {
    /// A maximum entropy design.
    #[default]
    MaxEntropy,
    /// A Latin hypercube sample.
    Lhs,
    /// The start of a Sobol sequence.
    Sobol,
}

impl Named for InitialDesign {
    const NAMES: &'static [(&'static str, Self)] =
        &[("max-entropy", Self::MaxEntropy), ("lhs", Self::Lhs), ("sobol", Self::Sobol)];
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

/// What makes a candidate worth running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// It lowers the predictive variance most, on average over the space.
    #[default]
    Alc,
    /// Its own predictive variance is largest.
    Alm,
    /// It is farthest from the other points. No model is fitted.
    SpaceFilling,
}

impl Named for Criterion {
    const NAMES: &'static [(&'static str, Self)] =
        &[("alc", Self::Alc), ("alm", Self::Alm), ("space-filling", Self::SpaceFilling)];
}

/// How the candidates that the criterion ranks are spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Candidates {
    /// A large even sample, thinned so that it stays dense where the model is unsure.
    #[default]
    Uncertain,
    /// A maximum entropy design in each region of the model's most probable partition.
    TreedMaxEntropy,
    /// One maximum entropy design, given the points so far.
    MaxEntropy,
    /// A Latin hypercube sample.
    Lhs,
    /// A freshly shifted Sobol sequence.
    Sobol,
}

impl Named for Candidates {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("uncertain", Self::Uncertain),
        ("treed-max-entropy", Self::TreedMaxEntropy),
        ("max-entropy", Self::MaxEntropy),
        ("lhs", Self::Lhs),
        ("sobol", Self::Sobol),
    ];
}

/// The sampler's part of a campaign file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Decides every random choice.
    pub seed: u64,
    /// How the first points are spread.
    pub initial_design: InitialDesign,
    /// The surrogate.
    pub model: Model,
    /// The priors and chains of a treed model. `model` decides its family.
    pub treed: TreedGpSettings,
    /// What ranks the candidates.
    pub criterion: Criterion,
    /// How the candidates are spread.
    pub candidates: Candidates,
    /// How many there are, unless the ranking must be longer.
    pub candidate_count: usize,
    /// Whether each pick conditions the rest. It is turned off only to measure what that is worth.
    pub conditioning: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            initial_design: InitialDesign::default(),
            model: Model::default(),
            treed: TreedGpSettings::default(),
            criterion: Criterion::default(),
            candidates: Candidates::default(),
            candidate_count: 400,
            conditioning: true,
        }
    }
}

impl Settings {
    /// Takes a model, with the candidates that go with it: for a treed one, those of its paper.
    pub fn set_model(&mut self, model: Model) {
        self.model = model;
        (self.candidates, self.candidate_count) = match model {
            Model::Auto | Model::Kriging | Model::Bart | Model::Bootstrap(_) => {
                (Candidates::Uncertain, Self::default().candidate_count)
            }
            Model::Treed(_) => (Candidates::TreedMaxEntropy, 100),
        };
    }

    pub(crate) fn new_model(&self) -> Box<dyn Surrogate> {
        let mut treed = self.treed.clone();
        match self.model {
            Model::Auto => Box::new(Blend::new(treed)),
            Model::Treed(family) => {
                treed.family = family;
                Box::new(TreedGp::new(treed))
            }
            Model::Kriging => Box::new(Kriging::default()),
            Model::Bart => Box::new(Bart::new(treed.mcmc)),
            Model::Bootstrap(learner) => Box::new(Bootstrap::new(learner)),
        }
    }
}
