//! Draws from the posterior, by independent ensembles of walkers.
//!
//! An ensemble is led from the prior to the posterior by tempering, which finds separate modes. Then it
//! walks on by the differential-evolution and stretch moves of `hammer_and_sample`. These need no gradient,
//! which some surrogates lack, and adapt to any linear correlation.

use std::sync::OnceLock;

use hammer_and_sample::{
    DifferentialEvolution, MinChainLen, Mixture, Model, Params, Serial, Stretch, sample,
};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::likelihood::Likelihood;
use super::{CalibrationError, diagnostics};
use crate::statistics::resample;

const ENSEMBLES: u64 = 4;
/// The chains double in length from the first to the second, until they agree and are worth enough.
const STEPS: (usize, usize) = (120, 2000);
const ENOUGH_DRAWS: f64 = 800.0;
/// The greatest `r_hat` of chains that agree.
pub(super) const AGREEMENT: f64 = 1.01;

/// A walker's unknowns.
#[derive(Clone)]
pub(super) struct State {
    pub(super) scores: Vec<f64>,
    /// Kept, so that another power of it costs nothing.
    ln_likelihood: OnceLock<f64>,
}

impl State {
    fn ln_likelihood(&self, of: &Likelihood<'_>) -> f64 {
        *self.ln_likelihood.get_or_init(|| of.ln(&self.scores))
    }
}

impl Params for State {
    fn dimension(&self) -> usize {
        self.scores.len()
    }

    fn values(&self) -> impl Iterator<Item = &f64> {
        self.scores.iter()
    }

    fn collect(scores: impl Iterator<Item = f64>) -> Self {
        Self { scores: scores.collect(), ln_likelihood: OnceLock::new() }
    }
}

/// The prior times a power of the likelihood.
struct Tempered<'a>(&'a Likelihood<'a>, f64);

impl Model for Tempered<'_> {
    type Params = State;

    fn log_prob(&self, state: &State) -> f64 {
        let ln_prior = -state.scores.iter().map(|score| score * score).sum::<f64>() / 2.0;
        ln_prior + self.1 * state.ln_likelihood(self.0)
    }
}

impl Tempered<'_> {
    /// Every walker's state after each step.
    fn walk(&self, walkers: &[State], steps: usize, rng: &mut impl Rng) -> Vec<State> {
        // Ter Braak's (2006) best share of a difference; a smaller one for curved ridges; and a whole one,
        // which jumps between modes.
        let usual = 2.38 / (2.0 * self.0.unknowns() as f64).sqrt();
        let moves = Mixture::from((
            (DifferentialEvolution::new(usual, 0.2 * usual), 11),
            (DifferentialEvolution::new(0.25 * usual, 0.15 * usual), 3),
            (DifferentialEvolution::new(1.0, 1e-4), 3),
            (Stretch::default(), 3),
        ));
        let seeded = walkers.iter().map(|state| (state.clone(), ChaCha8Rng::from_rng(rng)));
        sample(self, &moves, seeded, MinChainLen(steps * walkers.len()), Serial).0
    }
}

/// The walkers of an ensemble. Their number is even.
fn walkers(likelihood: &Likelihood<'_>) -> usize {
    20 + 4 * likelihood.unknowns()
}

/// At least `count` states from the prior times the likelihood to this `power`, by sequential Monte Carlo.
/// Each stage raises the power by as much as leaves half of the sample in effect.
pub(super) fn temper(
    likelihood: &Likelihood<'_>,
    count: usize,
    power: f64,
    rng: &mut impl Rng,
) -> Result<Vec<State>, CalibrationError> {
    const FROM_PRIOR: usize = 4;
    const MOST_STAGES: usize = 200;

    let count = count.max(3 * walkers(likelihood)).next_multiple_of(2);
    let (steps, mut reached) = (2 + likelihood.unknowns(), 0.0);
    let draw = |_| State::collect((0..likelihood.unknowns()).map(|_| rng.sample(StandardNormal)));
    let possible =
        (0..1000 * count).map(draw).filter(|of| of.ln_likelihood(likelihood).is_finite());
    let mut states: Vec<_> = possible.take(FROM_PRIOR * count).collect();
    if states.is_empty() {
        return Err(CalibrationError::Impossible);
    }
    for stage in 1..=MOST_STAGES {
        let logs: Vec<_> = states.iter().map(|state| state.ln_likelihood(likelihood)).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let weights = |rise: f64| Vec::from_iter(logs.iter().map(|log| (rise * (log - top)).exp()));
        let keeps_half = |rise: &f64| {
            let [sum, squares] = [*rise, 2.0 * rise].map(|of| weights(of).iter().sum::<f64>());
            2.0 * sum * sum >= squares * count.min(logs.len()) as f64
        };
        let left = power - reached;
        let mut rises = std::iter::successors(Some(left), |rise| Some(0.8 * rise));
        let rise = rises.find(|rise| stage == MOST_STAGES || keeps_half(rise)).unwrap_or(left);
        reached += rise;
        let mut rows = resample(&weights(rise), count, rng.random());
        // Each half of an ensemble moves by the other, so both must have every mode.
        rows.shuffle(rng);
        let survivors: Vec<_> =
            rows.iter().cycle().take(count).map(|&row| states[row].clone()).collect();
        states = Tempered(likelihood, reached)
            .walk(&survivors, steps, rng)
            .split_off((steps - 1) * count);
        if rise == left {
            break;
        }
    }
    Ok(states)
}

/// The states of each ensemble, step after step.
pub(super) struct Chains {
    ensembles: Vec<Vec<State>>,
    walkers: usize,
}

impl Chains {
    /// The first fifth of each is left out.
    fn kept(&self) -> impl Iterator<Item = &[State]> {
        self.ensembles.iter().map(|all| &all[all.len() / self.walkers / 5 * self.walkers..])
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &State> {
        self.kept().flatten()
    }

    /// The `r_hat` and the effective sample size of one unknown.
    pub(super) fn diagnose(&self, unknown: usize) -> (f64, f64) {
        let scores = |states: &[State]| states.iter().map(|state| state.scores[unknown]).collect();
        diagnostics::diagnose(&Vec::from_iter(self.kept().map(scores)), self.walkers)
    }
}

pub(super) fn chains(likelihood: &Likelihood<'_>, seed: u64) -> Result<Chains, CalibrationError> {
    let start = |stream: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        let mut states = temper(likelihood, 0, 1.0, &mut rng)?;
        states.truncate(walkers(likelihood));
        Ok((states, rng))
    };
    let started: Vec<_> = (0..ENSEMBLES).into_par_iter().map(start).collect::<Result<_, _>>()?;
    let (ensembles, mut rngs): (_, Vec<_>) = started.into_iter().unzip();
    let (mut chains, mut steps) = (Chains { ensembles, walkers: walkers(likelihood) }, 0);
    loop {
        let (further, walkers) = (steps.max(STEPS.0), chains.walkers);
        chains.ensembles.par_iter_mut().zip(&mut rngs).for_each(|(all, rng)| {
            all.extend(Tempered(likelihood, 1.0).walk(&all[all.len() - walkers..], further, rng));
        });
        steps += further;
        let is_settled = |(r_hat, ess): (f64, f64)| r_hat < AGREEMENT && ess > ENOUGH_DRAWS;
        let mut diagnoses = (0..likelihood.names().len()).map(|unknown| chains.diagnose(unknown));
        if 2 * steps > STEPS.1 || diagnoses.all(is_settled) {
            return Ok(chains);
        }
    }
}
