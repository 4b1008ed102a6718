//! What can be wrong with a posterior.

use emcee_space::normal_share;

use super::Summary;
use super::likelihood::Likelihood;
use super::sampling::{AGREEMENT, State};
use crate::propagate::failure_caveat;
use crate::statistics::{mean, variance};

const LEAST_ESS: f64 = 400.0;
/// A parameter is not identified if its normal score keeps this much of the prior's standard deviation.
const UNIDENTIFIED: f64 = 0.7;
const MOST_CORRELATION: f64 = 0.95;
/// A posterior is at an end of its prior if half of it is within this much of the prior's probability.
const END: f64 = 0.02;
/// The fit is judged at so many of the draws.
const PROBES: usize = 50;

pub(super) fn all(
    likelihood: &Likelihood<'_>,
    parameters: &[Summary],
    draws: &[&State],
) -> Vec<String> {
    let scores = |at: usize| Vec::from_iter(draws.iter().map(|state| state.scores[at]));
    let mut caveats = Vec::new();
    for (at, Summary { name, r_hat, ess, .. }) in parameters.iter().enumerate() {
        let own = scores(at);
        if r_hat.is_nan() || *r_hat > AGREEMENT {
            caveats.push(format!(
                "the chains disagree about `{name}` (r_hat {r_hat:.3}), so its figures are not to be trusted; \
                 its posterior may have separate peaks"
            ));
        } else if *ess < LEAST_ESS {
            caveats.push(format!(
                "the chains are worth only {ess:.0} draws of `{name}`, so its quantiles are rough"
            ));
        }
        let near =
            |end: f64| mean(own.iter().map(|&of| f64::from((normal_share(of) - end).abs() < END)));
        if let Some((_, end)) = [(0.0, "lower"), (1.0, "upper")].iter().find(|of| near(of.0) > 0.5)
        {
            caveats.push(format!(
                "the measurements push `{name}` to the {end} end of its prior, and the best match may lie beyond"
            ));
        } else if variance(&own).sqrt() > UNIDENTIFIED {
            caveats.push(format!(
                "`{name}` is not identified: its posterior is nearly as wide as its prior"
            ));
        }
        for (other, Summary { name: earlier, .. }) in parameters[..at].iter().enumerate() {
            let correlation = correlation(&own, &scores(other));
            if correlation.abs() > MOST_CORRELATION {
                caveats.push(format!(
                    "`{earlier}` and `{name}` are identified only together: their correlation is {correlation:.3}"
                ));
            }
        }
    }
    let probes: Vec<_> = draws.iter().copied().step_by(draws.len().div_ceil(PROBES)).collect();
    caveats.extend(of_fit(likelihood, &probes));
    let points: Vec<_> = probes.iter().flat_map(|state| likelihood.points(&state.scores)).collect();
    let (surface, masses) = (likelihood.surface(), vec![1.0 / points.len() as f64; points.len()]);
    caveats.extend(failure_caveat(
        surface,
        &surface.definition().places(&points),
        &masses,
        "the posterior",
    ));
    caveats
}

fn of_fit(likelihood: &Likelihood<'_>, probes: &[&State]) -> Vec<String> {
    /// The normal score of a chi-squared that chance gives once in a thousand times.
    const UNLIKELY: f64 = 3.1;

    let misfits: Vec<_> = probes.iter().flat_map(|of| likelihood.misfits(&of.scores)).collect();
    let mut caveats = Vec::new();
    for first in &misfits[..misfits.len() / probes.len()] {
        let (name, count) = (first.output, first.measurements as f64);
        let own = || misfits.iter().filter(|of| of.output == name);
        let least = own().map(|of| of.chi_squared).fold(f64::MAX, f64::min);
        // The approximation of Wilson and Hilferty.
        let spread = 2.0 / (9.0 * count);
        if (least / count).cbrt() > 1.0 - spread + UNLIKELY * spread.sqrt() {
            caveats.push(format!(
                "no parameters match the measurements of `{name}` within their errors (chi-squared {least:.0} \
                 for {count}), so the posterior is too narrow; check `{name}_sd`, or allow for a `discrepancy`"
            ));
        }
        if mean(own().map(|of| of.doubt)) > 0.5 {
            caveats.push(format!(
                "the surface's own error in `{name}` widens the posterior, so more runs would narrow it"
            ));
        }
    }
    caveats
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let sums: Vec<_> = a.iter().zip(b).map(|(a, b)| a + b).collect();
    (variance(&sums) - variance(a) - variance(b)) / (2.0 * (variance(a) * variance(b)).sqrt())
}
