//! Fits the surrogates, and ranks and predicts with them.

use std::sync::Arc;

use emcee_space::design::{covering_sequence, farthest_first};
use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Axis, Data, FitError, Prediction, Surrogate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::batch::{self, Belief};
use crate::candidates::Taken;
use crate::surface::{Fit, reference_places};
use crate::{Candidates, Criterion, InitialDesign, Pick, Ranking, Settings, Surface};

// A joint covariance costs the square of its size, so its three parts are bounded. Candidates
// keep their distance from all pending points, and picks past the bound fill the space.
const MOST_PENDING: usize = 400;
const MOST_PICKS: usize = 400;

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// Where it ran.
    pub point: Point,
    /// A finite value for each [`Target`], positive if that has a log scale.
    pub outputs: Arc<[f64]>,
}

/// How one output is modelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    /// The scale on which it is fitted.
    pub scale: Scale,
    /// How much it counts in the ranking.
    pub weight: f64,
}

type NewModel = Box<dyn Fn() -> Box<dyn Surrogate> + Send>;

/// Ranks candidates for one campaign, and keeps the state that warms its next fit.
pub struct Sampler {
    space: Space,
    targets: Vec<Target>,
    settings: Settings,
    new_model: NewModel,
    models: Vec<Box<dyn Surrogate>>,
    fits: Vec<Fit>,
    /// How many results the fits have.
    fitted: usize,
    observed: Vec<Point>,
    rankings: usize,
    rng: ChaCha8Rng,
}

impl Sampler {
    /// A sampler that knows no results yet.
    pub fn new(space: Space, targets: Vec<Target>, settings: Settings) -> Self {
        let for_models = settings.clone();
        Self {
            space,
            targets,
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            settings,
            new_model: Box::new(move || for_models.new_model()),
            models: Vec::new(),
            fits: Vec::new(),
            fitted: 0,
            observed: Vec::new(),
            rankings: 0,
        }
    }

    /// Uses models from `new_model` in place of the one that the settings name.
    #[must_use]
    pub fn with_model(
        mut self,
        new_model: impl Fn() -> Box<dyn Surrogate> + Send + 'static,
    ) -> Self {
        self.new_model = Box::new(new_model);
        self
    }

    /// `count` points to start with, spread among those `taken` already.
    pub fn initial_design<'a>(
        &mut self,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        let method = match self.settings.initial_design {
            InitialDesign::MaxEntropy => Candidates::MaxEntropy,
            InitialDesign::Lhs => Candidates::Lhs,
            InitialDesign::Sobol => Candidates::Sobol,
        };
        Taken::new(&self.space, taken).draw(method, &[], count, &mut self.rng)
    }

    /// Space-filling points that cost nothing to choose. They depend on the seed alone, so a
    /// restart continues the same sequence.
    pub fn reserve(&self) -> impl Iterator<Item = Point> + Send + use<> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.settings.seed);
        rng.set_stream(1);
        covering_sequence(&self.space, &mut rng)
    }

    /// Learns from all the results so far, and says whether that took a fit. It does not if the
    /// criterion needs no model, or if there are too few results to tell a trend from a curve.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn learn(&mut self, results: &[Observation]) -> Result<bool, FitError> {
        self.observed = results.iter().map(|result| result.point.clone()).collect();
        let fits = self.settings.criterion != Criterion::SpaceFilling
            && results.len() >= self.space.dims() + 3;
        if fits {
            self.fit(results)?;
        }
        Ok(fits)
    }

    /// Works further on the results of the last fit, if its models have more to give.
    pub fn refine(&mut self) {
        let seeds: Vec<_> = self.targets.iter().map(|_| self.rng.next_u64()).collect();
        let mut models = std::mem::take(&mut self.models);
        models.par_iter_mut().zip(&mut self.fits).zip(seeds).for_each(|((model, fit), seed)| {
            if let Some(posterior) = model.refine(seed) {
                fit.posterior = posterior.into();
            }
        });
        self.models = models;
    }

    /// What the last good fit believes, if there has been one.
    pub fn surface(&self) -> Option<Surface> {
        (!self.fits.is_empty()).then(|| self.current_surface())
    }

    /// Fits `results` whatever the criterion, and gives what is then believed.
    pub fn fit_surface(&mut self, results: &[Observation]) -> Result<Surface, FitError> {
        self.fit(results).map(|()| self.current_surface())
    }

    /// Fits `results` and predicts `points`: for each output, a prediction of each point.
    pub fn predict(
        &mut self,
        results: &[Observation],
        points: &[Point],
    ) -> Result<Vec<Vec<Prediction>>, FitError> {
        let surface = self.fit_surface(results)?;
        Ok((0..self.targets.len()).into_par_iter().map(|at| surface.predict(at, points)).collect())
    }

    fn current_surface(&self) -> Surface {
        Surface {
            space: self.space.clone(),
            criterion: self.settings.criterion,
            fits: self.fits.clone(),
            results: self.fitted,
        }
    }

    /// Ranks `depth` new points, or all that a discrete space has left.
    ///
    /// `pending` are the points that have no result but must not be run again, the running ones
    /// first. The models are conditioned on them, so that nobody is sent next door.
    pub fn rank(&mut self, pending: &[Point], depth: usize) -> Ranking {
        let taken = Taken::new(&self.space, self.observed.iter().chain(pending));
        // The outputs take turns to say how the space is partitioned.
        let regions = self
            .rankings
            .checked_rem(self.fits.len())
            .map(|turn| self.fits[turn].posterior.regions());
        self.rankings += 1;
        let count = self.settings.candidate_count.max(depth);
        let candidates = taken.draw(
            self.settings.candidates,
            &regions.unwrap_or_default(),
            count,
            &mut self.rng,
        );
        self.rank_among(&candidates, pending, depth)
    }

    /// As [`rank`](Self::rank), with candidates of the caller's.
    pub fn rank_among(&mut self, candidates: &[Point], pending: &[Point], depth: usize) -> Ranking {
        let reference = reference_places(&self.space, &mut self.rng);
        let mut taken = Taken::new(&self.space, self.observed.iter().chain(pending));
        let known = taken.places().len();
        let candidates: Vec<_> = taken.free(candidates.iter().cloned()).collect();
        let places = self.places(&candidates);

        let scored = self.pick_by_model(
            &places,
            &pending[..pending.len().min(MOST_PENDING)],
            &reference,
            depth.min(MOST_PICKS),
        );
        taken.extend(scored.iter().map(|&(index, _)| &candidates[index]));
        let filling = farthest_first(&self.space, taken.places(), &places, depth - scored.len());
        let unscored =
            filling.into_iter().filter(|&(_, gap)| gap > 0.0).map(|(index, _)| (index, None));

        let pick = |(index, score): (usize, Option<f64>)| {
            let distances = taken.places()[..known]
                .iter()
                .map(|other| self.space.distance_squared(&places[index], other));
            Pick {
                point: candidates[index].clone(),
                score,
                clearance: distances.fold(f64::INFINITY, f64::min),
            }
        };
        Ranking {
            picks: scored
                .into_iter()
                .map(|(index, score)| (index, Some(score)))
                .chain(unscored)
                .map(pick)
                .collect(),
        }
    }

    fn pick_by_model(
        &self,
        candidates: &[Vec<f64>],
        pending: &[Point],
        reference: &[Vec<f64>],
        count: usize,
    ) -> Vec<(usize, f64)> {
        let reference = match self.settings.criterion {
            Criterion::Alc => reference,
            Criterion::Alm => &[],
            Criterion::SpaceFilling => return Vec::new(),
        };
        let places = [candidates, reference, &self.places(pending)].concat();
        let first_pending = places.len() - pending.len();
        let informative = self.fits.par_iter().filter(|fit| fit.weight.is_normal());
        let mut beliefs: Vec<_> =
            informative.map(|fit| Belief::new(fit.posterior.joint(&places), fit.weight)).collect();
        let criterion = |belief: &Belief, at| match self.settings.criterion {
            Criterion::Alc => belief.variance_reduction(at, 0..first_pending),
            _ => belief.variance(at),
        };
        batch::pick(
            &mut beliefs,
            first_pending..places.len(),
            0..candidates.len(),
            count,
            self.settings.conditioning,
            criterion,
        )
    }

    fn fit(&mut self, results: &[Observation]) -> Result<(), FitError> {
        let axis = |input: &emcee_space::Input| {
            if input.categories().is_some() { Axis::Unordered } else { Axis::Ordered }
        };
        let axes: Vec<_> = self.space.inputs().iter().map(axis).collect();
        let points: Vec<_> =
            results.iter().map(|result| self.space.coordinates(&result.point)).collect();
        let seeds: Vec<_> = self.targets.iter().map(|_| self.rng.next_u64()).collect();
        // The models are out of `self` while they run, so a failure leaves no half-updated state.
        let mut models = std::mem::take(&mut self.models);
        models.resize_with(self.targets.len(), &self.new_model);
        let fit = |(index, (model, target)): (usize, (&mut Box<dyn Surrogate>, &Target))| {
            let values: Vec<_> =
                results.iter().map(|result| target.scale.apply(result.outputs[index])).collect();
            let posterior =
                model.fit(Data { axes: &axes, points: &points, values: &values }, seeds[index])?;
            let weight = target.weight / variance(&values);
            Ok(Fit { posterior: posterior.into(), scale: target.scale, weight })
        };
        self.fits = models
            .par_iter_mut()
            .zip(&self.targets)
            .enumerate()
            .map(fit)
            .collect::<Result<_, _>>()?;
        (self.models, self.fitted) = (models, results.len());
        Ok(())
    }

    fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().map(|point| self.space.coordinates(point)).collect()
    }
}

/// Exactly zero for a constant output, whatever rounding does to its mean.
fn variance(values: &[f64]) -> f64 {
    let offsets = || values.iter().map(|value| value - values[0]);
    let mean = offsets().sum::<f64>() / values.len() as f64;
    offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / values.len() as f64
}
