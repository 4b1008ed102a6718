//! Gives a regression a covariance, from refits to results that are drawn with replacement.

use std::sync::Arc;

use rayon::prelude::*;

use crate::draws::{Draws, Function};
use crate::mars::Mars;
use crate::mart::Mart;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::tuned::Tuned;
use crate::{Data, FitError, Kriging, Posterior, Smoother, Surrogate, SvrParameters};

/// A regression that says nothing of its own uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Learner {
    /// Multiple additive regression trees: stochastic gradient boosting.
    Mart,
    /// Multivariate adaptive regression splines.
    Mars,
    /// Support vector regression with a Gaussian kernel.
    Svr,
}

/// A [`Learner`] that is tuned and fitted on all results for the mean, and refitted with the same
/// tuning for the covariance.
#[derive(Clone, Debug)]
pub struct Bootstrap {
    learner: Learner,
    /// The covariance has a rank below this. With fewer than two it is zero.
    pub refits: usize,
    /// What [`Learner::Svr`] takes in place of tuning itself.
    pub svr: Option<SvrParameters>,
}

impl Bootstrap {
    /// With 32 refits.
    pub fn new(learner: Learner) -> Self {
        Self { learner, refits: 32, svr: None }
    }

    /// The chosen settings, and their fit to all results.
    fn tune(
        &self,
        training: &Training,
        random: &mut Random,
    ) -> (Box<dyn Tuned>, Arc<dyn Function>) {
        let tuned: Box<dyn Tuned> = match self.learner {
            Learner::Mart => Box::new(Mart::tune(training, random)),
            Learner::Mars => {
                let (mars, spline) = Mars::tune(training);
                return (Box::new(mars), spline);
            }
            Learner::Svr => {
                Box::new(self.svr.unwrap_or_else(|| SvrParameters::tune(training, random)))
            }
        };
        let centre = tuned.fit(training, &vec![1.0; training.len()], random);
        (tuned, centre)
    }
}

impl Surrogate for Bootstrap {
    fn sample_size(&self) -> usize {
        match self.learner {
            Learner::Mart => 10_000,
            Learner::Mars => 4000,
            Learner::Svr => 1500,
        }
    }

    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        let random = &mut Random::new(seed, 0);
        let training = Training::new(data)?.thinned(self.sample_size(), random);
        if training.is_constant() {
            // The refits would all agree, and so could not tell a campaign where to look.
            return Kriging::default().fit(data, seed);
        }
        let (tuned, centre) = self.tune(&training, random);
        let refit =
            |index| Refit::new(&*tuned, &training, &mut Random::new(seed, 1 + index as u64));
        let refits: Vec<_> = (0..self.refits).into_par_iter().map(refit).collect();
        let error = out_of_bag_error(&training, &refits);
        let noise = noise(&training, random).map_or(error, |noise| noise.min(error));
        let draws = refits.into_iter().map(|refit| refit.function).collect();
        Ok(Box::new(Draws::new(&training, Some(centre), draws, noise).with_bias(error - noise)))
    }
}

struct Refit {
    function: Arc<dyn Function>,
    /// Each row that was not drawn, with its prediction.
    unseen: Vec<(usize, f64)>,
}

impl Refit {
    fn new(tuned: &dyn Tuned, training: &Training, random: &mut Random) -> Self {
        let count = training.len();
        let mut weights = vec![0.0; count];
        (0..count).filter_map(|_| random.index(count)).for_each(|row| weights[row] += 1.0);
        let (drawn, unseen): (Vec<_>, Vec<_>) = (0..count).partition(|&row| weights[row] > 0.0);
        weights.retain(|&weight| weight > 0.0);
        let function = tuned.fit(&training.select(&drawn), &weights, random);
        let predictions = function.at(&training.select(&unseen).points);
        Self { function, unseen: unseen.into_iter().zip(predictions).collect() }
    }
}

/// Its variance as a Gaussian process finds it, since the learner cannot tell noise from its own bias.
fn noise(training: &Training, random: &mut Random) -> Option<f64> {
    const MOST_RESULTS: usize = 800;

    let sample = training.thinned(MOST_RESULTS, random);
    let points: Vec<_> = sample.points.each_row().collect();
    let data = Data { axes: &sample.axes, points: &points, values: &sample.values };
    let posterior = Smoother::default().fit(data, random.seed()).ok()?;
    Some(posterior.marginals(&points[..1])[0].noise)
}

/// The mean squared error of the average of the refits that did not see each result. That is the
/// noise, and whatever the learner cannot fit.
fn out_of_bag_error(training: &Training, refits: &[Refit]) -> f64 {
    let mut errors = vec![(0.0, 0); training.len()];
    for &(row, prediction) in refits.iter().flat_map(|refit| &refit.unseen) {
        errors[row].0 += prediction - training.values[row];
        errors[row].1 += 1;
    }
    errors.retain(|&(_, count)| count > 0);
    let squares = errors.iter().map(|&(sum, count)| (sum / f64::from(count)).powi(2));
    squares.sum::<f64>() / errors.len().max(1) as f64
}
