//! The part of the space that a campaign's question is about, as a weighted sample.

use std::collections::HashMap;

use emcee_analysis::{Threshold, posterior_points, tail_sample};
use emcee_space::Point;
use rand::Rng;

use crate::Criterion;
use crate::screening::SURPLUS;
use crate::weighted::WeightedSurface;

#[derive(Default)]
pub(crate) struct Focus {
    pub(crate) points: Vec<Point>,
    /// How much each stands for.
    pub(crate) masses: Vec<f64>,
}

impl Focus {
    pub(crate) fn even(points: Vec<Point>) -> Self {
        Self { masses: vec![1.0; points.len()], points }
    }

    /// The points that are wanted, each once and with all its mass.
    pub(crate) fn merged(self, is_wanted: impl Fn(&Point) -> bool) -> Self {
        let (mut merged, mut rows) = (Self::default(), HashMap::new());
        for (point, mass) in self.points.into_iter().zip(self.masses).filter(|of| is_wanted(&of.0))
        {
            let row = *rows.entry(point.clone()).or_insert_with(|| {
                merged.points.push(point);
                merged.masses.push(0.0);
                merged.points.len() - 1
            });
            merged.masses[row] += mass;
        }
        merged
    }
}

/// Enough points to take `count` candidates from. `None` if the question is about the whole space.
pub(crate) fn sample(
    weighted: &WeightedSurface,
    count: usize,
    rng: &mut impl Rng,
) -> Option<Focus> {
    let (surface, settings, space) = (&weighted.surface, &weighted.settings, weighted.space());
    let Focus { points, masses } = match settings.criterion {
        Criterion::Contour if space.is_uncertain() => {
            let response = surface.response(settings.aim.output)?;
            let side = Threshold::rarer_side(response, settings.aim.level);
            let sample = tail_sample(response, side, SURPLUS * count, rng);
            Focus { points: sample.points, masses: sample.masses }
        }
        Criterion::Calibration => {
            Focus::even(posterior_points(surface, settings.calibration.as_ref()?, count, rng).ok()?)
        }
        _ => return None,
    };
    // A far tail, or a measured condition, need not be a value that the input takes.
    let nearest = |point: &Point| space.point_at(&space.coordinates(point));
    Some(Focus { points: points.iter().map(nearest).collect(), masses })
}
