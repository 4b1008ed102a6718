//! Surfaces whose belief is stated, and not fitted.

use emcee_space::{Distribution, Input, Point, Scale, Space};
use emcee_surface::{
    Definition, FitError, Fitter, Joint, Observation, Output, Posterior, Record, Region, Surface,
    Surrogate,
};
use emcee_surrogate::Data;
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) type Function = fn(&[f64]) -> f64;

pub(crate) fn standard_normals(count: usize) -> Space {
    let normal = Distribution::new("normal", &[("mean", 0.0), ("sd", 1.0)]).unwrap();
    let input = |at| Input::uncertain(&format!("x{at}"), normal.clone(), Scale::Linear).unwrap();
    Space::new((0..count).map(input).collect()).unwrap()
}

pub(crate) fn unit_cube(count: usize) -> Space {
    let input = |at| Input::continuous(&format!("x{at}"), 0.0, 1.0, Scale::Linear).unwrap();
    Space::new((0..count).map(input).collect()).unwrap()
}

pub(crate) fn results(space: &Space, count: usize, of: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Record> {
    let run = |point: Point| {
        let outputs =
            of(&Vec::from_iter(point.iter().filter_map(|value| value.as_number()))).into();
        Observation { point, outputs, cost: None }.into()
    };
    space.spread(&mut ChaCha8Rng::seed_from_u64(1)).take(count).map(run).collect()
}

/// One output, which is `mean` but for an error with this `sd` that is the same everywhere.
pub(crate) fn believing(space: Space, mean: Function, sd: f64) -> Surface {
    let results = results(&space, 32, |x| vec![mean(x)]);
    let definition = Definition::new(space.clone(), vec![Output::new("y", Scale::Linear)]);
    let belief = Belief { space, mean, sd };
    let mut fitter = Fitter::new(definition).with_model(move || Box::new(belief.clone()));
    fitter.fit_all(results, &[]).unwrap().clone()
}

#[derive(Clone)]
struct Belief {
    space: Space,
    mean: Function,
    sd: f64,
}

impl Surrogate for Belief {
    fn fit(&mut self, _: Data<'_>, _: u64) -> Result<Box<dyn Posterior>, FitError> {
        Ok(Box::new(self.clone()))
    }
}

impl Posterior for Belief {
    fn joint(&self, places: &[Vec<f64>]) -> Joint {
        let mean = |place: &Vec<f64>| {
            let numbers = self.space.inputs().iter().zip(place).map(|(of, &at)| of.number_at(at));
            (self.mean)(&Vec::from_iter(numbers))
        };
        Joint {
            mean: DVector::from_iterator(places.len(), places.iter().map(mean)),
            covariance: DMatrix::repeat(places.len(), places.len(), self.sd * self.sd),
            noise: DVector::zeros(places.len()),
        }
    }

    fn regions(&self) -> Vec<Region> {
        Vec::new()
    }
}

pub(crate) fn says(caveats: &[String], words: &str) -> bool {
    caveats.iter().any(|caveat| caveat.contains(words))
}
