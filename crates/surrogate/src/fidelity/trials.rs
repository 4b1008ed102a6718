//! Whether a level is better predicted from the level below, or from its own results alone.
//!
//! Both are judged on the same results, each predicted from those that came before it. The model of the
//! level alone made its predictions at the time. The link's are made anew at each fit, since the level
//! below goes on improving.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::link::Link;
use crate::{Axis, Data};

/// One level's results.
#[derive(Clone)]
pub(super) struct Results {
    pub(super) axes: Vec<Axis>,
    pub(super) points: Vec<Vec<f64>>,
    pub(super) values: Vec<f64>,
    /// As the simulator reported them. Zero where it did not.
    pub(super) variances: Vec<f64>,
    /// Tell each from the others, and put them in an order that is as good as random.
    pub(super) keys: Vec<u64>,
}

impl Results {
    pub(super) fn new(axes: &[Axis]) -> Self {
        let (points, values, variances, keys) = Default::default();
        Self { axes: axes.to_vec(), points, values, variances, keys }
    }

    pub(super) fn push(&mut self, point: Vec<f64>, value: f64, variance: f64) {
        // Keys are stored, so they cannot come from the standard hasher, which may change.
        let stir = |key: u64, number: &f64| {
            let mixed = (key ^ number.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            (mixed ^ (mixed >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29)
        };
        self.keys.push(point.iter().chain([&value]).fold(1, stir));
        self.points.push(point);
        self.values.push(value);
        self.variances.push(variance);
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn first(&self, count: usize) -> Data<'_> {
        Data { axes: &self.axes, points: &self.points[..count], values: &self.values[..count] }
    }

    pub(super) fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut some = Self::new(&self.axes);
        for row in rows {
            some.push(self.points[row].clone(), self.values[row], self.variances[row]);
        }
        some
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Trial {
    /// How many results came before its batch.
    known: usize,
    /// Of the level's model alone, if that had enough results.
    error: Option<f64>,
}

/// By the results' keys.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Trials(BTreeMap<u64, Trial>);

impl Trials {
    /// The results in the order of their batches, and then the new ones. Their own order has no say.
    pub(super) fn arrange(&self, results: Results) -> Results {
        let mut rows: Vec<_> = (0..results.len()).collect();
        rows.sort_by_key(|&row| (self.known_before(results.keys[row]), results.keys[row]));
        results.select(rows)
    }

    fn known_before(&self, key: u64) -> usize {
        self.0.get(&key).map_or(usize::MAX, |trial| trial.known)
    }

    /// The new results, in one batch or, if they are many, in up to three. Only a batch that follows
    /// `fewest` results is of use as a test.
    pub(super) fn batches(&self, results: &Results, fewest: usize) -> Vec<Range<usize>> {
        let (known, all) =
            (results.keys.partition_point(|key| self.0.contains_key(key)), results.len());
        let cuts = [all * 2 / 3, all * 5 / 6].map(|cut| cut.max(fewest));
        let mut ends = vec![known];
        ends.extend(
            cuts.into_iter().filter(|&cut| 3 * known < 2 * all && (known..all).contains(&cut)),
        );
        ends.push(all);
        ends.dedup();
        ends.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// Takes a batch, with what the level's model alone predicted of it, if anything.
    pub(super) fn add(&mut self, results: &Results, batch: Range<usize>, means: &[f64]) {
        for row in batch.clone() {
            let error = means.get(row - batch.start).map(|mean| results.values[row] - mean);
            let error = error.filter(|error| (error * error).is_finite());
            self.0.entry(results.keys[row]).or_insert(Trial { known: batch.start, error });
        }
    }

    /// The link's weight and, after enough trials, the share of the variance that the mixture explained.
    pub(super) fn judge(&self, results: &Results, link: &Link) -> (f64, Option<f64>) {
        /// The link can ignore the level below, so it serves alone until the trials are more than luck.
        const FEWEST_TO_WEIGH: usize = 4;
        const FEWEST_TO_EXPLAIN: usize = 16;
        /// As in the default model. A level's own model soon overtakes a misleading link that led at first.
        const RECENCY: i32 = 7;

        let contest = |row: usize| {
            let trial = self.0.get(&results.keys[row])?;
            let known = results.keys.partition_point(|&key| self.known_before(key) < trial.known);
            Some(Contest {
                say: (known as f64 / results.len() as f64).powi(RECENCY),
                errors: [
                    trial.error?,
                    link.error_ahead(results.len() - row, results.len() - known)?,
                ],
            })
        };
        let contests: Vec<_> = (0..results.len()).filter_map(contest).collect();
        let weight = match contests.len() {
            FEWEST_TO_WEIGH.. => weight_of_second(&contests),
            _ => f64::from(link.len() == results.len()),
        };
        let mixed = |of: &Contest| ((1.0 - weight) * of.errors[0] + weight * of.errors[1]).powi(2);
        let square_error = contests.iter().map(mixed).sum::<f64>() / contests.len() as f64;
        let r_squared = 1.0 - square_error / super::stage::mean_and_sd(&results.values).1.powi(2);
        (
            weight,
            (contests.len() >= FEWEST_TO_EXPLAIN && r_squared.is_finite()).then_some(r_squared),
        )
    }
}

/// How both predicted one result.
struct Contest {
    say: f64,
    errors: [f64; 2],
}

/// Each squared error is taken against the lesser of the two plus the mean of those, as in the default
/// model. The exponent is that of the likelihood of errors of unknown size, so few trials decide little.
fn weight_of_second(contests: &[Contest]) -> f64 {
    const MOST_SELECTIVITY: f64 = 4.0;
    const NEGLIGIBLE: f64 = 0.01;

    let least = |of: &Contest| of.errors[0].abs().min(of.errors[1].abs()).powi(2);
    let says: f64 = contests.iter().map(|of| of.say).sum();
    let usual = contests.iter().map(|of| of.say * least(of)).sum::<f64>() / says;
    let [first, second] = [0, 1].map(|model| {
        let unit = |of: &Contest| (least(of) + usual).max(f64::MIN_POSITIVE);
        contests.iter().map(|of| of.say * of.errors[model].powi(2) / unit(of)).sum::<f64>()
    });
    match 1.0 / (1.0 + (second / first).powf((contests.len() as f64 / 2.0).min(MOST_SELECTIVITY))) {
        weight if weight < NEGLIGIBLE => 0.0,
        weight if weight < 1.0 - NEGLIGIBLE => weight,
        _ => 1.0,
    }
}
