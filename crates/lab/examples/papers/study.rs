//! A campaign that fits after every batch, as the papers' do, and what the studies' tables need.

use std::fmt::Display;

use emcee_campaign::Campaign;
use emcee_problems::Problem;
use emcee_sampler::{Observation, Ranking, Sampler, Unfinished};
use emcee_space::{Point, Space, Value};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::Outcome;

pub(crate) type Function<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

pub(crate) struct Serial<'a> {
    pub(crate) space: Space,
    pub(crate) sampler: Sampler,
    pub(crate) results: Vec<Observation>,
    pub(crate) noise: f64,
    pub(crate) cost: Option<Function<'a>>,
    truth: Function<'a>,
    rng: ChaCha8Rng,
}

/// The campaign of a file with these inputs, one output and then `rest`.
pub(crate) fn load(inputs: &[String], rest: &str, seed: u64) -> Outcome<Campaign> {
    let file = tempfile::NamedTempFile::new()?;
    let inputs: String = inputs
        .iter()
        .zip(1..)
        .map(|(input, at)| format!("inputs.x{at} = {{ {input} }}\n"))
        .collect();
    std::fs::write(&file, format!("seed = {seed}\n{inputs}{rest}"))?;
    Ok(Campaign::load(file.path())?)
}

pub(crate) fn between(bounds: &[(f64, f64)]) -> Vec<String> {
    bounds.iter().map(|(min, max)| format!("min = {min:?}, max = {max:?}")).collect()
}

pub(crate) fn problem(name: &str) -> Outcome<Problem> {
    Ok(Problem::named(name).ok_or("no such problem")?)
}

impl<'a> Serial<'a> {
    /// `sampler` is the inside of the file's table of that name.
    pub(crate) fn new(
        inputs: &[String],
        truth: Function<'a>,
        sampler: &str,
        seed: u64,
    ) -> Outcome<Self> {
        Ok(Self::of(
            &load(inputs, &format!("outputs.y = {{}}\nsampler = {{ {sampler} }}"), seed)?,
            truth,
        ))
    }

    pub(crate) fn of(campaign: &Campaign, truth: Function<'a>) -> Self {
        Self {
            space: campaign.space.clone(),
            sampler: campaign.sampler(),
            results: Vec::new(),
            noise: 0.0,
            cost: None,
            truth,
            rng: ChaCha8Rng::seed_from_u64(!campaign.sampling.settings.seed),
        }
    }

    /// Runs these points, and fits.
    pub(crate) fn run(&mut self, points: Vec<Point>) -> Outcome {
        for point in points {
            let at = numbers(&point);
            let value = (self.truth)(&at) + self.noise * self.rng.sample::<f64, _>(StandardNormal);
            self.results.push(Observation {
                outputs: [value].into(),
                cost: self.cost.map(|cost| cost(&at)),
                point,
            });
        }
        self.sampler.learn(&self.results)?;
        Ok(())
    }

    /// Runs `count` more points of the initial design.
    pub(crate) fn run_design(&mut self, count: usize) -> Outcome {
        let points = self.sampler.initial_design(self.results.iter().map(|of| &of.point), count);
        self.run(points)
    }

    /// The best `count` of `candidates`, or else of its own.
    pub(crate) fn choose(&mut self, candidates: Option<&[Point]>, count: usize) -> Vec<Point> {
        let nothing = Unfinished::default();
        let ranking: Ranking = match candidates {
            Some(candidates) => self.sampler.rank_among(candidates, &nothing, count),
            None => self.sampler.rank(&nothing, count),
        };
        ranking.picks().iter().map(|pick| pick.point.clone()).collect()
    }

    pub(crate) fn run_until(
        &mut self,
        runs: usize,
        candidates: Option<&[Point]>,
        batch: usize,
    ) -> Outcome {
        while self.results.len() < runs {
            let points = self.choose(candidates, batch.min(runs - self.results.len()));
            self.run(points)?;
        }
        Ok(())
    }

    pub(crate) fn spent(&self) -> f64 {
        self.results.iter().filter_map(|result| result.cost).sum()
    }

    /// Of the latest fit.
    pub(crate) fn errors(&mut self, at: &[Point]) -> Outcome<Errors> {
        let surface = match self.sampler.surface() {
            Some(surface) => surface,
            None => self.sampler.fit_surface(&self.results)?,
        };
        let truths: Vec<_> = at.iter().map(|point| (self.truth)(&numbers(point))).collect();
        let gaps: Vec<_> = surface
            .predict(0, at)
            .iter()
            .zip(&truths)
            .map(|(at, truth)| (at.mean - truth).abs())
            .collect();
        let (square, centre) =
            (mean(gaps.iter().map(|gap| gap * gap)), mean(truths.iter().copied()));
        Ok(Errors {
            rmse: square.sqrt(),
            largest: gaps.into_iter().fold(0.0, f64::max),
            r_squared: 1.0 - square / mean(truths.iter().map(|truth| (truth - centre).powi(2))),
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Errors {
    pub(crate) rmse: f64,
    pub(crate) largest: f64,
    pub(crate) r_squared: f64,
}

pub(crate) fn numbers(point: &Point) -> Vec<f64> {
    point.iter().filter_map(Value::as_number).collect()
}

/// `side` values of each input, ends included.
pub(crate) fn grid(space: &Space, side: usize) -> Vec<Point> {
    emcee_space::design::grid(space, side.pow(space.dims() as u32)).unwrap_or_default()
}

pub(crate) fn spread(space: &Space, count: usize) -> Vec<Point> {
    space.spread(&mut ChaCha8Rng::seed_from_u64(u64::MAX)).take(count).collect()
}

pub(crate) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values
        .get(values.len() / 2)
        .map_or(f64::NAN, |upper| upper.midpoint(values[(values.len() - 1) / 2]))
}

pub(crate) fn heading(names: &str) {
    println!("\n| {names} |\n{}|", "|---".repeat(names.matches('|').count() + 1));
}

/// Prints a row with the median of each figure over the seeds.
pub(crate) fn row(
    name: impl Display,
    seeds: u64,
    figures: impl Fn(u64) -> Outcome<Vec<f64>> + Send + Sync,
) -> Outcome {
    let all = (1..=seeds).into_par_iter().map(figures).collect::<Outcome<Vec<_>>>()?;
    let cell = |at: usize| three_digits(median(all.iter().map(|figures| figures[at]).collect()));
    let cells: Vec<_> = (0..all.first().map_or(0, Vec::len)).map(cell).collect();
    println!("| {name} | {} |", cells.join(" | "));
    Ok(())
}

fn three_digits(figure: f64) -> String {
    match format!("{figure:.2e}").parse::<f64>() {
        Ok(rounded) if rounded.abs() >= 1e-4 || rounded == 0.0 => rounded.to_string(),
        _ => format!("{figure:.1e}"),
    }
}
