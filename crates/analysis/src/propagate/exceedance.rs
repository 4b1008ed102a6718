//! The chance that an output passes a threshold.

use emcee_space::normal_share;
use emcee_surface::{Marginal, Response, Surface};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::importance::{Event, place, tail_sample};
use super::{DRAWN_PLACES, DRAWS, Estimate, REPLICATES, Threshold};
use crate::draws;
use crate::statistics::{mean, resample};

const SAMPLE: usize = 1 << 15;
/// A caveat is due when this share of a probability rests on something doubtful.
const NOTABLE: f64 = 0.05;

/// The chance that an output, without the simulator's noise, is beyond a threshold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exceedance {
    /// The chance.
    pub probability: Estimate,
    /// What a user must know before trusting it, each as a clause.
    pub caveats: Vec<String>,
}

impl Threshold {
    /// The side of `level` that the inputs make the less likely.
    pub fn rarer_side(response: &Response, level: f64) -> Self {
        let (space, event) = (response.space(), Event::new(response, Self::Above(level)));
        let points = space.spread(&mut ChaCha8Rng::seed_from_u64(0)).take(256);
        let places: Vec<_> = points.map(|point| space.coordinates(&point)).collect();
        let means = response.posterior().means(&places);
        let above = mean(means.into_iter().map(|mean| f64::from(event.margin(mean) > 0.0)));
        if above > 0.5 { Self::Below(level) } else { Self::Above(level) }
    }

    /// The value that it is a side of.
    pub fn level(self) -> f64 {
        let (Self::Above(level) | Self::Below(level)) = self;
        level
    }
}

/// The chance that the inputs take an output beyond a threshold. `None` unless that output is a number,
/// and fitted.
pub fn exceedance(surface: &Surface, output: usize, threshold: Threshold) -> Option<Exceedance> {
    let response = surface.response(output)?;
    let (space, posterior) = (response.space(), response.posterior());
    let rng = &mut ChaCha8Rng::seed_from_u64(surface.definition().seed);
    // A likely event is known through its complement, which is where its error lies.
    let rarer = Threshold::rarer_side(response, threshold.level());
    let (event, is_complement) = (Event::new(response, threshold), rarer != threshold);
    let is_rare = |value: f64| (event.margin(value) > 0.0) != is_complement;
    let sample = tail_sample(response, rarer, SAMPLE, rng);
    let places: Vec<_> = sample.points.iter().map(|point| place(space, point)).collect();
    let marginals = posterior.marginals(&places);

    let hits = marginals.iter().zip(&sample.masses);
    let hits: Vec<_> = hits.map(|(at, mass)| f64::from(is_rare(at.mean)) * mass).collect();
    let mut replicates = [0.0; REPLICATES];
    hits.iter().zip(&sample.replicates).for_each(|(hit, &of)| replicates[of] += hit);
    let value = replicates.iter().sum::<f64>();

    // The surface is drawn only where a draw could change the side, and the more often the likelier that is.
    let urgency = |(at, mass): (&Marginal, &f64)| {
        let chance = normal_share(-event.margin(at.mean).abs() / at.variance.sqrt());
        mass * chance.max(0.0).sqrt()
    };
    let urgencies: Vec<_> = marginals.iter().zip(&sample.masses).map(urgency).collect();
    // In order of margin, each distance from the threshold gets its due number, and not one by chance.
    let margin = |row: usize| Event::new(response, rarer).margin(marginals[row].mean);
    let score = |row: usize| margin(row) / marginals[row].variance.sqrt();
    let mut order = Vec::from_iter(0..places.len());
    order.sort_by(|&a, &b| score(a).total_cmp(&score(b)));
    let ordered: Vec<_> = order.iter().map(|&row| urgencies[row]).collect();
    let rows: Vec<_> =
        resample(&ordered, DRAWN_PLACES, rng.random()).into_iter().map(|at| order[at]).collect();
    let each = urgencies.iter().sum::<f64>() / DRAWN_PLACES as f64;
    let chosen: Vec<_> = rows.iter().map(|&row| places[row].clone()).collect();
    let drawn = draws::scaled(&**posterior, &chosen, DRAWS, rng);
    let shift = |draw: usize| {
        let change = |(at, &row): (usize, &usize)| {
            let sides = [drawn[(at, draw)], marginals[row].mean].map(|of| f64::from(is_rare(of)));
            (sides[0] - sides[1]) * sample.masses[row] * each / urgencies[row]
        };
        rows.iter().enumerate().map(change).sum()
    };
    let shifts: Vec<_> = (0..DRAWS).map(shift).collect();
    let mut rare = Estimate::new(value, &replicates.map(|of| of * REPLICATES as f64), &shifts, rng);
    if value == 0.0 {
        // The rule of three, unless the search for the event has gone further.
        rare.high = rare.high.max(sample.ceiling.unwrap_or(if space.is_thin() {
            3.0 / SAMPLE as f64
        } else {
            0.0
        }));
    }
    let Estimate { value, low, high } = rare.clamped(0.0, 1.0);
    let probability = match is_complement {
        true => Estimate { value: 1.0 - value, low: 1.0 - high, high: 1.0 - low },
        false => Estimate { value, low, high },
    };

    let subject = format!("the chance that `{}` passes {}", response.output().name, rarer.level());
    let typical = resample(&hits, DRAWN_PLACES, 0.5);
    let beyond = mean(typical.iter().map(|&row| f64::from(!space.surrounds(&sample.points[row]))));
    let of_bounds = (beyond > NOTABLE).then(|| {
        format!(
            "{:.0}% of {subject} lies beyond the inputs' bounds, where the surface is extrapolated; \
             a wider `min` and `max` let runs go there",
            100.0 * beyond
        )
    });
    let is_passed = response.values().iter().any(|&result| is_rare(result));
    let of_results = (!is_passed)
        .then(|| format!("no result is on the far side, so {subject} rests on extrapolation"));
    let typical: Vec<_> = typical.into_iter().map(|row| places[row].clone()).collect();
    let masses = vec![1.0 / typical.len() as f64; typical.len()];
    let of_failures = failure_caveat(surface, &typical, &masses, &subject);
    let caveats = [of_results, of_bounds, of_failures].into_iter().flatten().collect();
    Some(Exceedance { probability, caveats })
}

/// Says how much of a `subject`, which these places and masses stand for, lies where runs fail.
pub(crate) fn failure_caveat(
    surface: &Surface,
    places: &[Vec<f64>],
    masses: &[f64],
    subject: &str,
) -> Option<String> {
    let chances = surface.failure_map().filter(|_| !places.is_empty())?.at(places);
    let share: f64 = chances.iter().zip(masses).filter(|of| *of.0 > 0.5).map(|of| of.1).sum();
    (share > NOTABLE / 5.0).then(|| {
        let percent = 100.0 * share;
        format!("{percent:.0}% of {subject} lies where runs fail, and the surface is a guess")
    })
}
