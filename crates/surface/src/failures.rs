//! Where the simulator fails, as a classifier predicts it.

use std::sync::Arc;

use emcee_space::Point;
use emcee_surrogate::{Classifier, Data};

use crate::{Dataset, Definition};

/// A boundary is found long before this many runs, so a fit takes a sample of any more.
const MOST_RUNS: usize = 5000;

/// The chance that a run fails, over the unit cube.
#[derive(Clone)]
pub struct FailureMap {
    pub(crate) classifier: Arc<Classifier>,
    /// The points of the failed runs.
    pub(crate) failed: Arc<[Point]>,
    /// How many results it was fitted to.
    pub(crate) results: usize,
}

impl FailureMap {
    pub(crate) fn fit(
        definition: &Definition,
        dataset: &Dataset,
        failed: &[Point],
    ) -> Option<Self> {
        let place = |point: &Point| definition.space.place_in_reach(point);
        let results = dataset.records().iter().filter_map(|record| place(&record.result.point));
        let kinds: [Vec<_>; 2] = [failed.iter().filter_map(place).collect(), results.collect()];
        let share = MOST_RUNS as f64 / (kinds[0].len() + kinds[1].len()) as f64;
        let [failures, successes] = kinds.map(|places| sample(places, share));
        let (axes, points) = (definition.axes(), [&failures[..], &successes].concat());
        let is_fit = Data { axes: &axes, points: &points, values: &[] }.check_categories().is_ok();
        (is_fit && !failures.is_empty()).then(|| Self {
            classifier: Arc::new(Classifier::fit(&axes, &failures, &successes)),
            failed: failed.into(),
            results: dataset.records().len(),
        })
    }

    /// The chance at each place.
    pub fn at(&self, places: &[Vec<f64>]) -> Vec<f64> {
        self.classifier.chances(places)
    }

    /// The points of the runs that failed.
    pub fn failed(&self) -> &[Point] {
        &self.failed
    }
}

/// Irrational steps cannot fall in with any period in the order of the runs.
fn sample(places: Vec<Vec<f64>>, share: f64) -> Vec<Vec<f64>> {
    let is_kept = |index: usize| (index as f64 * std::f64::consts::SQRT_2).fract() < share;
    places.into_iter().enumerate().filter(|(index, _)| is_kept(*index)).map(|(_, at)| at).collect()
}
