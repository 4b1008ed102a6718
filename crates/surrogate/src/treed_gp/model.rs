//! The model that a choice of settings makes of one set of results.

use super::kernel::KernelPrior;
use super::settings::{Family, Ranges, TreedGpSettings, TrendPrior};
use super::tree::TreePrior;
use super::trend::Term;
use crate::training::Training;
use crate::{Axis, Data, FitError};

/// The most results of a model with a kernel. A fit factorises a matrix of them all a thousand times.
pub(crate) const MOST_RESULTS: usize = 5000;

/// Everything that stays fixed while a chain runs.
#[derive(Clone, Debug)]
pub(super) struct Model {
    pub(super) training: Training,
    /// `None` if the model has a single leaf.
    pub(super) tree: Option<TreePrior>,
    pub(super) kernel: KernelPrior,
    /// The columns of the trend's design matrix `F`.
    pub(super) terms: Vec<Term>,
    pub(super) trend_prior: TrendPrior,
}

impl Model {
    pub(super) fn has_kernel(family: Family) -> bool {
        !matches!(family, Family::TreedLinear | Family::Cart | Family::Linear)
    }

    pub(super) fn check_size(family: Family, data: Data<'_>) -> Result<(), FitError> {
        match (family, data.values.len()) {
            (Family::Linear | Family::TreedLinear, _) => data.check_categories(),
            (_, given) if given > MOST_RESULTS && Self::has_kernel(family) => {
                Err(FitError::TooManyResults)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn new(settings: &TreedGpSettings, training: Training) -> Self {
        use Family::*;

        let family = settings.family;
        let inputs = training.axes.len();
        let treed = matches!(family, TreedGpLlm | TreedGp | TreedLinear | Cart);
        let kernel = match family {
            TreedLinear | Cart | Linear => KernelPrior::LINEAR,
            TreedGpLlm | TreedGp | GpLlm | Gp => KernelPrior {
                ranges: match settings.ranges {
                    Ranges::Separable => inputs,
                    Ranges::Isotropic => inputs.min(1),
                },
                jumps: settings.nugget && matches!(family, TreedGpLlm | GpLlm),
                nugget: settings.nugget,
            },
        };
        Self {
            tree: treed.then(|| TreePrior::new(inputs)),
            kernel,
            terms: terms(family, &training),
            trend_prior: settings.trend_prior,
            training,
        }
    }
}

fn terms(family: Family, training: &Training) -> Vec<Term> {
    let mut terms = vec![Term::Constant];
    for (column, axis) in training.axes.iter().enumerate() {
        match (family, axis) {
            (Family::Cart, _) => {}
            (_, Axis::Ordered) => terms.push(Term::Slope { column }),
            // With no kernel to tell categories apart, the trend has to.
            (Family::Linear | Family::TreedLinear, Axis::Unordered) => {
                let mut labels = training.points.column(column).to_vec();
                labels.sort_by(f64::total_cmp);
                labels.dedup();
                let contrasts = labels.into_iter().skip(1);
                terms.extend(contrasts.map(|label| Term::Category { column, label }));
            }
            (_, Axis::Unordered) => {}
        }
    }
    terms
}
