//! Where runs lack an optional output. No run there would lower its variance, so that must draw none.

use std::sync::Arc;

use emcee_surface::Surface;
use emcee_surrogate::{Classifier, Data, Joint, Marginal, Posterior, Region};

/// The chance that a run lacks one output, over the unit cube.
#[derive(Clone)]
pub(crate) struct Lack(Arc<Classifier>);

impl Lack {
    /// `None` if every result has the output.
    pub(crate) fn of(surface: &Surface, output: usize) -> Option<Self> {
        /// A boundary is found long before this many runs.
        const MOST_RUNS: usize = 1000;

        let (dataset, axes) = (surface.dataset(), surface.definition().axes());
        let stride = dataset.fitted().len().div_ceil(MOST_RUNS).max(1);
        let places = |has: bool| -> Vec<_> {
            let runs = dataset.fitted().iter().zip(dataset.places());
            let alike = runs.filter(|&(&row, _)| dataset.records()[row].has(output) == has);
            alike.step_by(stride).map(|(_, place)| place.clone()).collect()
        };
        let lacking = Some(places(false)).filter(|places| !places.is_empty())?;
        Data { axes: &axes, points: dataset.places(), values: &[] }.check_categories().ok()?;
        Some(Self(Arc::new(Classifier::fit(&axes, &lacking, &places(true)))))
    }

    pub(crate) fn chances(&self, places: &[Vec<f64>]) -> Vec<f64> {
        self.0.chances(places)
    }

    /// For each place, whether a run there is more likely to have the output than not.
    pub(crate) fn is_present(&self, places: &[Vec<f64>]) -> Vec<bool> {
        self.chances(places).iter().map(|&chance| chance < 0.5).collect()
    }

    /// The same model, with nothing to learn where the output is lacking.
    pub(crate) fn mask(&self, posterior: Arc<dyn Posterior>) -> Arc<dyn Posterior> {
        Arc::new(Masked(self.clone(), posterior))
    }
}

struct Masked(Lack, Arc<dyn Posterior>);

impl Posterior for Masked {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let masked = |(at, is_present): (Marginal, bool)| Marginal {
            variance: at.variance * f64::from(is_present),
            ..at
        };
        self.1.marginals(points).into_iter().zip(self.0.is_present(points)).map(masked).collect()
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let (mut joint, is_present) = (self.1.joint(points), self.0.is_present(points));
        for at in (0..points.len()).filter(|&at| !is_present[at]) {
            joint.covariance.fill_row(at, 0.0);
            joint.covariance.fill_column(at, 0.0);
        }
        joint
    }

    fn regions(&self) -> Vec<Region> {
        self.1.regions()
    }
}
