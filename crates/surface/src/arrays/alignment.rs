//! Chooses by cross-validation whether to align the runs' curves, and on what.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::basis::{Basis, Components};
use super::landmarks::Feature;
use super::snapshots::Snapshots;
use super::warp::{Motion, Places, Warp};
use crate::pilot::Pilot;

const FEWEST_RUNS: usize = 8;
const FEWEST_POSITIONS: usize = 12;
/// So many values at most take part in the choice, unless that leaves too few runs.
const MOST_VALUES: usize = 60_000;
/// An alignment must take the mean square error down to this share, to be worth its interpolations.
const WORTHWHILE: f64 = 0.8;

/// A warp, and each run's landmarks.
pub(super) struct Alignment {
    pub(super) warp: Warp,
    pub(super) landmarks: Vec<Vec<f64>>,
}

/// Curves to align: a column for each run, at each of `places`.
pub(super) struct Curves<'a> {
    pub(super) values: &'a DMatrix<f64>,
    pub(super) places: &'a [Vec<f64>],
    pub(super) pilot: &'a Pilot<'a>,
}

impl Curves<'_> {
    /// How many of the `distinct` runs should take part in the choice.
    pub(super) fn sample_size(positions: usize, distinct: usize) -> usize {
        (MOST_VALUES / positions).clamp(50, 150).min(distinct)
    }

    /// The alignment that predicts the pilot's runs best, if it does so better than none.
    pub(super) fn best_alignment(&self) -> Option<Alignment> {
        let (positions, sampled) = (self.values.nrows(), self.pilot.runs());
        if sampled < FEWEST_RUNS || positions < FEWEST_POSITIONS {
            return None;
        }
        let sample = self.values.columns(0, sampled).into_owned();
        let plain = (self.left_out_in_turn(sample.clone())? - &sample).norm_squared();
        let with_motions = |feature: Feature| {
            let landmarks = self.landmarks(feature)?;
            let predicted = self.predictable(&landmarks[..sampled])?;
            let trial = |motion| {
                let warp = Warp::new(motion, &landmarks, positions)?;
                let alignment = Alignment { warp, landmarks: landmarks.clone() };
                Some((self.error(&alignment, &predicted)?, alignment))
            };
            Some(Motion::ALL.map(trial))
        };
        let trials: Vec<_> = Feature::ALL.into_par_iter().filter_map(with_motions).collect();
        let worthwhile =
            trials.into_iter().flatten().flatten().filter(|of| of.0 < WORTHWHILE * plain);
        worthwhile.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, alignment)| alignment)
    }

    /// The first `runs` curves at the nodes. Where one has no values, the other runs suggest them.
    pub(super) fn aligned(
        &self,
        Alignment { warp, landmarks }: &Alignment,
        runs: usize,
    ) -> DMatrix<f64> {
        let places: Vec<_> = landmarks[..runs].iter().map(|of| warp.places(of)).collect();
        let columns = places.iter().enumerate().flat_map(|(run, of)| of.align(self.curve(run)));
        let mut aligned = DMatrix::from_iterator(warp.sizes()[1], runs, columns);
        let end = self.values.nrows() as f64 - 1.0;
        let mut nodes: Vec<_> = (0..aligned.nrows()).collect();
        self.continue_curves(&mut aligned, &places, &nodes, |place| place <= end + 1e-9);
        nodes.reverse();
        self.continue_curves(&mut aligned, &places, &nodes, |place| place >= -1e-9);
        aligned
    }

    fn curve(&self, run: usize) -> &[f64] {
        &self.values.as_slice()[run * self.values.nrows()..][..self.values.nrows()]
    }

    /// Goes along the `nodes`. A run that is no longer `within` its grid takes each step as the runs
    /// that still are suggest. Few of those say more of a step than they would of a value.
    fn continue_curves(
        &self,
        aligned: &mut DMatrix<f64>,
        places: &[Places],
        nodes: &[usize],
        within: impl Fn(f64) -> bool,
    ) {
        let lacking = |run: usize| places[run].0.iter().filter(|&&place| !within(place)).count();
        let mut order: Vec<_> = (0..places.len()).collect();
        order.sort_by_cached_key(|&run| lacking(run));
        if order.last().is_none_or(|&run| lacking(run) == 0) {
            return;
        }
        let ordered: Vec<_> = order.iter().map(|&run| self.places[run].clone()).collect();
        let Some(completion) = self.pilot.completion(&ordered) else { return };
        for (&last, &node) in nodes.iter().zip(&nodes[1..]) {
            let count = order.partition_point(|&run| within(places[run].0[node]));
            let step = |&run: &usize| aligned[(node, run)] - aligned[(last, run)];
            let steps = match count {
                0 => vec![0.0; order.len()],
                _ if count == order.len() => continue,
                _ => completion.rest(&Vec::from_iter(order[..count].iter().map(step))),
            };
            for (&run, step) in order[count..].iter().zip(steps) {
                aligned[(node, run)] = aligned[(last, run)] + step;
            }
        }
    }

    /// Each run's landmarks. A few runs may lack the feature, and get those that the others suggest.
    fn landmarks(&self, feature: Feature) -> Option<Vec<Vec<f64>>> {
        let mut found: Vec<_> =
            (0..self.values.ncols()).map(|run| feature.find(self.curve(run))).collect();
        let (known, lacking): (Vec<_>, Vec<_>) =
            (0..found.len()).partition(|&run| found[run].is_some());
        if !lacking.is_empty() && 4 * lacking.len() <= known.len() {
            let ordered: Vec<_> =
                known.iter().chain(&lacking).map(|&run| self.places[run].clone()).collect();
            let (completion, own) = (self.pilot.completion(&ordered)?, found.iter().flatten());
            let rest = |index| {
                completion.rest(&Vec::from_iter(own.clone().map(|of: &Vec<f64>| of[index])))
            };
            let rests: Vec<_> = (0..own.clone().next()?.len()).map(rest).collect();
            for (at, &run) in lacking.iter().enumerate() {
                found[run] = Some(rests.iter().map(|rest| rest[at]).collect());
            }
        }
        found.into_iter().collect()
    }

    /// Each run's landmarks as the other runs predict them, unless they stand still or jump about.
    fn predictable(&self, landmarks: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
        const LEAST_VARIANCE: f64 = 0.05;
        const MOST_UNEXPLAINED: f64 = 0.3;

        let centred = centred(landmarks);
        let errors = self.pilot.errors(&centred);
        let is_useful = centred.norm_squared() > LEAST_VARIANCE * landmarks.len() as f64
            && errors.norm_squared() < MOST_UNEXPLAINED * centred.norm_squared();
        let predicted = |(run, own): (usize, &Vec<f64>)| {
            own.iter().zip(&errors.row(run)).map(|(place, error)| place - error).collect()
        };
        is_useful.then(|| landmarks.iter().enumerate().map(predicted).collect())
    }

    /// The squared error of the pilot's runs, each predicted from the others.
    fn error(&self, alignment: &Alignment, predicted_landmarks: &[Vec<f64>]) -> Option<f64> {
        let predicted = self.left_out_in_turn(self.aligned(alignment, self.pilot.runs()))?;
        let error = |(run, landmarks): (usize, &Vec<f64>)| {
            let places = alignment.warp.places(landmarks);
            let curve = places.restore(predicted.column(run).as_slice(), self.values.nrows());
            curve.iter().zip(self.curve(run)).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        Some(predicted_landmarks.iter().enumerate().map(error).sum())
    }

    /// Each column as the others predict it, through their principal components.
    fn left_out_in_turn(&self, runs: DMatrix<f64>) -> Option<DMatrix<f64>> {
        let ((rows, count), runs) = (runs.shape(), Snapshots::Held(runs));
        let scores = Components::of(&runs).ok()?.scores;
        let (basis, predicted) =
            (Basis::of(&runs, &scores).ok()?, &scores - self.pilot.errors(&scores));
        let columns = predicted.row_iter().flat_map(|run| basis.values(run.transpose().as_slice()));
        Some(DMatrix::from_iterator(rows, count, columns))
    }
}

/// A row for each run, less the mean of all.
pub(super) fn centred(runs: &[Vec<f64>]) -> DMatrix<f64> {
    let mut matrix = DMatrix::from_fn(runs.len(), runs[0].len(), |run, at| runs[run][at]);
    matrix.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
    matrix
}
