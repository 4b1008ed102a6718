//! Proof that the chain draws from the posterior of equation 4.

mod forward;
mod invariance;

use super::Chain;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::treed_gp::model::Model;
use crate::treed_gp::state::State;
use crate::{Axis, Data, TreedGpSettings, TrendPrior};

#[test]
fn rounds_allocate_nothing_once_the_buffers_have_grown() {
    let mut random = Random::new(1, 0);
    let points: Vec<_> = (0..60).map(|_| vec![random.uniform(), random.uniform()]).collect();
    let truth = |x: &[f64]| if x[0] < 0.5 { (9.0 * x[1]).sin() } else { 3.0 };
    let values: Vec<_> = points.iter().map(|x| truth(x) + 0.1 * random.normal()).collect();
    let data = Data { axes: &[Axis::Ordered; 2], points: &points, values: &values };

    for trend_prior in [TrendPrior::Flat, TrendPrior::Hierarchical] {
        let settings = TreedGpSettings { trend_prior, ..TreedGpSettings::default() };
        let model = Model::new(&settings, Training::new(data).unwrap());
        let mut chain = Chain::new(&model, State::start(&model), Random::new(2, 0));
        let mut allocations =
            || allocation_counter::measure(|| (0..1000).for_each(|_| chain.round())).count_total;
        // A buffer grows when a leaf is the largest yet, which becomes ever rarer.
        let counts = [(); 6].map(|()| allocations());
        assert!(counts[0] > 0 && counts.contains(&0), "{counts:?} under {trend_prior:?}");
    }
}
