//! Seeded results and measures that the tests share.

use emcee_surrogate::{
    Axis, Bart, Blend, Bootstrap, Data, Family, Kriging, Learner, Mcmc, Posterior, Surrogate,
    TreedGp, TreedGpSettings,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub(crate) const FAMILIES: [Family; 7] = [
    Family::TreedGpLlm,
    Family::TreedGp,
    Family::TreedLinear,
    Family::Cart,
    Family::GpLlm,
    Family::Gp,
    Family::Linear,
];

/// Section 4.1 of Gramacy and Lee (2009), on the unit interval.
pub(crate) fn sine(point: &[f64]) -> f64 {
    let x = 20.0 * point[0];
    let angle = std::f64::consts::PI * x / 5.0;
    if x < 10.0 { angle.sin() + 0.2 * (4.0 * angle).cos() } else { x / 10.0 - 1.0 }
}

/// Section 4.2, on the unit square.
pub(crate) fn exponential(point: &[f64]) -> f64 {
    let (a, b) = (8.0 * point[0] - 2.0, 8.0 * point[1] - 2.0);
    a * (-a * a - b * b).exp()
}

pub(crate) fn random_points(count: usize, inputs: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| (0..inputs).map(|_| random.random()).collect()).collect()
}

/// The default model, with a chain just long enough for a test.
pub(crate) fn quick() -> TreedGpSettings {
    let mut settings = TreedGpSettings::default();
    settings.mcmc = Some(Mcmc { burn: 500, total: 1000, thin: 10 });
    settings
}

/// The blend, and the treed model that the others are special cases of.
pub(crate) fn general_models() -> [Box<dyn Surrogate>; 2] {
    [Box::new(Blend::new(quick())), Box::new(TreedGp::new(quick()))]
}

pub(crate) const CLASSIC_MODELS: [&str; 5] = ["kriging", "bart", "mart", "mars", "svr"];

/// One of those, with a chain or refits just enough for a test.
pub(crate) fn classic(name: &str) -> Box<dyn Surrogate> {
    let mut bootstrap = Bootstrap::new(match name {
        "kriging" => return Box::new(Kriging::default()),
        "bart" => return Box::new(Bart::new(Some(Mcmc { burn: 200, total: 400, thin: 2 }))),
        "mart" => Learner::Mart,
        "mars" => Learner::Mars,
        "svr" => Learner::Svr,
        _ => panic!("no model is named {name}"),
    });
    bootstrap.refits = 12;
    Box::new(bootstrap)
}

#[derive(Clone)]
pub(crate) struct Results {
    pub(crate) axes: Vec<Axis>,
    pub(crate) points: Vec<Vec<f64>>,
    pub(crate) values: Vec<f64>,
}

impl Results {
    pub(crate) fn of(truth: impl Fn(&[f64]) -> f64, points: Vec<Vec<f64>>) -> Self {
        Self {
            axes: vec![Axis::Ordered; points[0].len()],
            values: points.iter().map(|point| truth(point)).collect(),
            points,
        }
    }

    pub(crate) fn with_noise(mut self, sd: f64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for value in &mut self.values {
            *value += sd * random.sample::<f64, _>(StandardNormal);
        }
        self
    }

    pub(crate) fn data(&self) -> Data<'_> {
        Data { axes: &self.axes, points: &self.points, values: &self.values }
    }

    pub(crate) fn fit_with(&self, model: &mut dyn Surrogate) -> Box<dyn Posterior> {
        model.fit(self.data(), 1).expect("the results are valid")
    }

    pub(crate) fn fit(&self, settings: TreedGpSettings) -> Box<dyn Posterior> {
        self.fit_with(&mut TreedGp::new(settings))
    }
}

pub(crate) fn rmse(
    posterior: &dyn Posterior,
    truth: impl Fn(&[f64]) -> f64,
    points: &[Vec<f64>],
) -> f64 {
    let predictions = posterior.predict(points);
    let squares =
        predictions.iter().zip(points).map(|(at, point)| (at.mean - truth(point)).powi(2));
    (squares.sum::<f64>() / points.len() as f64).sqrt()
}
