//! The probability that `contour` aims at when inputs have distributions, and how well it is known.

use std::collections::VecDeque;
use std::sync::OnceLock;

use emcee_analysis::{Estimate, Threshold, exceedance};
use emcee_surface::Surface;

use crate::weighted::WeightedSurface;
use crate::{Aim, Criterion};

/// A probability must hold over this many further results, so that one lucky fit ends nothing.
const SUSTAINED: usize = 4;

/// The chance that the output is on the rarer side of the contour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Odds {
    /// That side.
    pub threshold: Threshold,
    /// The chance.
    pub probability: Estimate,
    /// How far its interval, or that of a few results ago, reaches from it, as a share of it. `None` until
    /// there has been such an interval, with results on both sides.
    pub doubt: Option<f64>,
}

/// The latest surfaces. Each is asked once at most, and only if someone wants to know.
#[derive(Default)]
pub(crate) struct OddsHistory(VecDeque<(Surface, OnceLock<Option<Odds>>)>);

impl OddsHistory {
    pub(crate) fn update(&mut self, weighted: &WeightedSurface) {
        let surface = &weighted.surface;
        let is_sought =
            weighted.settings.criterion == Criterion::Contour && weighted.space().is_uncertain();
        if !is_sought || self.0.back().is_some_and(|(last, _)| last.has_fits_of(surface)) {
            return;
        }
        let records = surface.dataset().records();
        self.0.retain(|(of, _)| {
            of.results() < records.len() && records.starts_with(of.dataset().records())
        });
        self.0.push_back((surface.clone(), OnceLock::new()));
        while self.0.get(1).is_some_and(|(next, _)| next.results() + SUSTAINED <= records.len()) {
            self.0.pop_front();
        }
    }

    pub(crate) fn latest(&self, aim: &Aim) -> Option<Odds> {
        let odds =
            |(surface, kept): &(Surface, OnceLock<_>)| *kept.get_or_init(|| odds(surface, aim));
        let (first, last) = self.0.front().zip(self.0.back())?;
        let now = odds(last)?;
        let is_sustained = |then: &Odds| then.threshold == now.threshold;
        let then = Some(first).filter(|(of, _)| of.results() + SUSTAINED <= last.0.results());
        let then =
            then.filter(|(of, _)| has_both_sides(of, aim)).and_then(odds).filter(is_sustained);
        let doubt = then.map(|then| {
            let ends = [now, then].map(|of| [of.probability.low, of.probability.high]);
            ends.as_flattened()
                .iter()
                .map(|end| (end / now.probability.value - 1.0).abs())
                .fold(0.0, f64::max)
        });
        Some(Odds { doubt: doubt.filter(|_| now.probability.value > 0.0), ..now })
    }
}

fn odds(surface: &Surface, aim: &Aim) -> Option<Odds> {
    let threshold = Threshold::rarer_side(surface.response(aim.output)?, aim.level);
    let probability = exceedance(surface, aim.output, threshold)?.probability;
    Some(Odds { threshold, probability, doubt: None })
}

fn has_both_sides(surface: &Surface, aim: &Aim) -> bool {
    surface.response(aim.output).is_some_and(|response| {
        let (level, values) = (response.output().scale.apply(aim.level), response.values());
        values.iter().any(|&value| value < level) && values.iter().any(|&value| value > level)
    })
}
