//! How each member predicted results that it had not seen, and the trust that follows from that.

use serde::{Deserialize, Serialize};

use crate::Marginal;
use crate::numeric::mixture::mix;

const MOST_TRIALS: usize = 600;
/// How steeply a trial's say in the weights falls with its age.
const RECENCY: i32 = 7;
/// The same in the size of the errors, which takes more trials to tell.
const LONGER_RECENCY: i32 = 3;

/// One result, and how each member that took part predicted it. A prediction's mean is its error.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Trial {
    /// How many results the members had.
    results: usize,
    misses: Vec<Option<Marginal>>,
    /// The error of the mean of those results.
    of_constant: f64,
    /// How far it stands for the whole space, from 0 to 1.
    typicality: f64,
}

impl Trial {
    /// That of a blend with these weights, if most of it took part.
    fn miss(&self, weights: &[f64]) -> Option<Marginal> {
        let parts =
            weights.iter().zip(&self.misses).filter_map(|(&weight, miss)| Some((weight, (*miss)?)));
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        (total > 0.5).then(|| mix(parts.map(|(weight, miss)| (weight / total, miss))))
    }

    /// The squared errors, the least first.
    fn squares(&self) -> Vec<f64> {
        let mut squares =
            Vec::from_iter(self.misses.iter().flatten().map(|miss| miss.mean.powi(2)));
        squares.sort_by(f64::total_cmp);
        squares
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Record(Vec<Trial>);

impl Record {
    /// Takes a result's value, the mean of the `results` before it, and each member's prediction.
    pub(super) fn add(
        &mut self,
        results: usize,
        [value, mean]: [f64; 2],
        typicality: f64,
        predictions: impl Iterator<Item = Option<Marginal>>,
    ) {
        let miss = |prediction: Marginal| Marginal { mean: prediction.mean - value, ..prediction };
        let is_finite =
            |miss: &Marginal| (miss.mean.powi(2) + miss.variance + miss.noise).is_finite();
        let misses = predictions.map(|prediction| prediction.map(miss).filter(is_finite)).collect();
        self.0.push(Trial { results, misses, of_constant: mean - value, typicality });
        self.0.drain(..self.0.len().saturating_sub(MOST_TRIALS));
    }

    /// Each member's squared errors, summed. Each is taken against the least on the same result, so that
    /// one hard result does not decide alone, plus the mean of those, so that errors too small to matter,
    /// as on a plateau, do not either.
    pub(super) fn losses(&self, members: usize) -> Vec<f64> {
        /// Times the median of the other members' squared errors.
        const OF_NO_PREDICTION: f64 = 2.0;
        /// Makes equals of members that have nothing to show.
        const LEAST: f64 = 1e-12;

        let trials = self
            .by_recency(RECENCY)
            .map(|(trial, say)| (trial, say * trial.typicality, trial.squares()));
        let trials: Vec<_> = trials.filter(|(.., squares)| !squares.is_empty()).collect();
        let says: f64 = trials.iter().map(|(_, say, _)| say).sum();
        let usual: f64 = trials.iter().map(|(_, say, squares)| say / says * squares[0]).sum();
        let mut losses = vec![LEAST; members];
        for (trial, say, squares) in trials {
            let unit =
                (squares[0] + usual).max(LEAST * squares[squares.len() - 1]).max(f64::MIN_POSITIVE);
            for (loss, miss) in losses.iter_mut().zip(&trial.misses) {
                let otherwise = OF_NO_PREDICTION * squares[squares.len() / 2];
                *loss += say * miss.map_or(otherwise, |miss| miss.mean.powi(2)) / unit;
            }
        }
        losses
    }

    /// A weight for each member, zero unless it is `present`. They add up to 1.
    pub(super) fn weights(&self, present: &[bool]) -> Vec<f64> {
        const SELECTIVITY: i32 = 4;
        /// A member with less is not worth the time that its predictions take.
        const LEAST_WEIGHT: f64 = 0.01;

        let losses = self.losses(present.len()).into_iter().zip(present);
        let weights = normalised(
            losses.map(|(loss, &present)| f64::from(present) * loss.powi(-SELECTIVITY)).collect(),
        );
        normalised(
            weights
                .into_iter()
                .map(|weight| if weight < LEAST_WEIGHT { 0.0 } else { weight })
                .collect(),
        )
    }

    /// A member's recent root mean square error. Zero if it has predicted nothing.
    pub(super) fn error(&self, member: usize) -> f64 {
        let own = self
            .by_recency(LONGER_RECENCY)
            .filter_map(|(trial, say)| Some((trial.misses.get(member)?.as_ref()?.mean, say)));
        let (squares, says) = own.fold((0.0, 0.0), |(squares, says), (error, say)| {
            (squares + say * error * error, says + say)
        });
        (squares / f64::max(says, f64::MIN_POSITIVE)).sqrt()
    }

    /// One less the ratio of the squared errors of a blend with these weights to those of a constant.
    pub(super) fn r_squared(&self, weights: &[f64]) -> Option<f64> {
        const FEWEST_TRIALS: usize = 16;

        let squares = |(trial, say): (&Trial, f64)| {
            Some((say * trial.miss(weights)?.mean.powi(2), say * trial.of_constant.powi(2)))
        };
        let (own, of_constant): (Vec<_>, Vec<_>) = self.by_recency(1).filter_map(squares).unzip();
        let share = own.iter().sum::<f64>() / of_constant.iter().sum::<f64>();
        (own.len() >= FEWEST_TRIALS && share.is_finite()).then_some(1.0 - share)
    }

    /// The factor on the variance of a blend with these weights that would have explained its errors:
    /// the posterior mean of its logarithm, under a standard normal prior and Student errors.
    pub(super) fn calibration(&self, weights: &[f64]) -> f64 {
        const FREEDOM: f64 = 30.0;

        let blended = |(trial, say): (&Trial, f64)| Some((trial.miss(weights)?, say));
        let misses: Vec<_> = self.by_recency(LONGER_RECENCY).filter_map(blended).collect();
        let surprise = |&logarithm: &f64| {
            let of_miss = |&(Marginal { mean: error, variance, noise }, say): &(Marginal, f64)| {
                let spread = (logarithm.exp() * variance + noise).max(f64::MIN_POSITIVE);
                say * (spread.ln()
                    + (FREEDOM + 1.0) * (error * error / spread / FREEDOM).min(f64::MAX).ln_1p())
            };
            (misses.iter().map(of_miss).sum::<f64>() + logarithm * logarithm) / 2.0
        };
        let logarithms: Vec<_> = (-25..=35).map(|step| f64::from(step) / 5.0).collect();
        let surprises: Vec<_> = logarithms.iter().map(surprise).collect();
        let least = surprises.iter().copied().fold(f64::INFINITY, f64::min);
        let chances =
            normalised(surprises.iter().map(|surprise| (least - surprise).exp()).collect());
        chances
            .iter()
            .zip(logarithms)
            .map(|(chance, logarithm)| chance * logarithm)
            .sum::<f64>()
            .exp()
    }

    /// Each trial, with a say that is a power of the share of the latest results that it had.
    fn by_recency(&self, power: i32) -> impl Iterator<Item = (&Trial, f64)> {
        // After a leap in the results, as from an import, the next few must not decide alone.
        let with_full_say = self.0.last().map_or(1, |last| (last.results / 20).clamp(1, 100));
        let recent = self.0.iter().rev().take(with_full_say);
        let latest = recent.map(|trial| trial.results).min().unwrap_or(1) as f64;
        self.0
            .iter()
            .map(move |trial| (trial, (trial.results as f64 / latest).min(1.0).powi(power)))
    }
}

fn normalised(weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

    /// Two members that both claim a variance of 1, and miss by `sds`.
    fn record(sds: impl Fn(usize) -> [f64; 2]) -> Record {
        let (mut record, mut random) = (Record::default(), Random::new(1, 0));
        for results in 1..400 {
            let prediction =
                |sd: f64| Some(Marginal { mean: sd * random.normal(), variance: 1.0, noise: 0.0 });
            record.add(results, [0.0; 2], 1.0, sds(results).map(prediction).into_iter());
        }
        record
    }

    #[test]
    fn the_weight_goes_to_whoever_has_lately_been_right() {
        let record = record(|results| if results < 250 { [1.0, 10.0] } else { [3.0, 1.0] });
        assert!(record.weights(&[true, true])[1] > 0.95);
        assert_eq!(record.weights(&[true, false]), [1.0, 0.0]);
        assert_eq!(Record::default().weights(&[true, true]), [0.5, 0.5]);
    }

    #[test]
    fn a_result_that_stands_for_little_of_the_space_has_little_say() {
        let mut record = Record::default();
        let prediction = |mean| Some(Marginal { mean, variance: 1.0, noise: 0.0 });
        for trial in 0..50 {
            let (errors, typicality) =
                if trial % 5 > 0 { ([1.0, 2.0], 1e-3) } else { ([3.0, 1.0], 1.0) };
            record.add(100, [0.0; 2], typicality, errors.map(prediction).into_iter());
        }
        assert!(record.weights(&[true, true])[1] > 0.95);
    }

    #[test]
    fn tiny_errors_on_a_plateau_do_not_outweigh_large_ones_beside_it() {
        let mut record = Record::default();
        let prediction = |mean| Some(Marginal { mean, variance: 1.0, noise: 0.0 });
        for trial in 0..50 {
            let is_on_plateau = trial % 5 > 0;
            let errors = if is_on_plateau { [0.0, 1e-3] } else { [3.0, 1.0] };
            record.add(100, [0.0; 2], 1.0, errors.map(prediction).into_iter());
        }
        assert_eq!(record.weights(&[true, true]), [0.0, 1.0]);
    }

    #[test]
    fn a_few_results_after_a_leap_do_not_outweigh_many_before_it() {
        let mut record = record(|_| [1.0, 3.0]);
        let prediction = |mean| Some(Marginal { mean, variance: 1.0, noise: 0.0 });
        (0..3)
            .for_each(|_| record.add(1500, [0.0; 2], 1.0, [2.0, 1.0].map(prediction).into_iter()));
        assert_eq!(record.weights(&[true, true]), [1.0, 0.0]);
    }

    #[test]
    fn the_variance_is_scaled_to_the_errors() {
        let record = record(|_| [3.0, 0.5]);
        assert!((6.5..11.0).contains(&record.calibration(&[1.0, 0.0])));
        assert!((0.18..0.32).contains(&record.calibration(&[0.0, 1.0])));
    }
}
