//! The models that are blended.

use crate::Data;
use crate::gp::cliff::EdgeKind;
use crate::gp::{Noise, Recipe, Warp};
use crate::numeric::covariance::Shape::{Gaussian, Matern32, Matern52};

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Gp(Recipe),
    Cliff(EdgeKind),
    Treed,
}

const SMOOTH: Recipe = Recipe::stationary(Gaussian);
const ROUGH: Recipe = Recipe::stationary(Matern52);
const PRODUCT: Recipe = Recipe { product: true, bends: true, warp: Some(Warp::Power), ..ROUGH };

/// A stored memory is taken up only if it has these names, so a member that changes takes a new one.
pub(super) const ROSTER: &[(&str, Kind)] = &[
    ("smooth", Kind::Gp(SMOOTH)),
    ("rough", Kind::Gp(ROUGH)),
    ("jagged", Kind::Gp(Recipe::stationary(Matern32))),
    (
        "varying-smooth",
        Kind::Gp(Recipe { varying_variance: true, varying_length_scales: true, ..SMOOTH }),
    ),
    ("varying-additive", Kind::Gp(Recipe { additive: true, varying_variance: true, ..SMOOTH })),
    ("product-smooth", Kind::Gp(Recipe { shape: Gaussian, ..PRODUCT })),
    ("product-rough", Kind::Gp(PRODUCT)),
    ("product-warped", Kind::Gp(Recipe { warp: Some(Warp::Asinh), ..PRODUCT })),
    ("ridge", Kind::Gp(Recipe { bends: false, ridges: 1, ..PRODUCT })),
    ("uneven-noise", Kind::Gp(Recipe { heteroscedastic: true, ..SMOOTH })),
    ("oblique-smooth", Kind::Gp(Recipe { fronts: 1, ..SMOOTH })),
    ("oblique-rough", Kind::Gp(Recipe { fronts: 2, ..ROUGH })),
    ("kinked", Kind::Gp(Recipe { kinks: 2, ..ROUGH })),
    ("cliff", Kind::Cliff(EdgeKind::Curved)),
    ("switch", Kind::Cliff(EdgeKind::Thresholds)),
    ("treed", Kind::Treed),
];

/// Saved models may have these too.
const FORMER_MEMBERS: [&str; 4] = ["additive", "varying-rough", "bent", "warped"];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    ROSTER.iter().map(|&(name, _)| name).chain(FORMER_MEMBERS)
}

/// The member that serves if all the others stray: `jagged`, which overshoots least.
pub(super) const STEADIEST: usize = 2;
pub(super) const SWITCH: usize = 14;

/// With more results than this, only the best few members are still fitted, and the steadiest.
const MOST_RESULTS_FOR_ALL: usize = 400;
const FINALISTS: usize = 4;

impl Kind {
    /// Whether its doubt says how far it may have strayed. That of a switch is about where its thresholds
    /// lie, and is large even where each side is known exactly.
    pub(super) fn is_probed(self) -> bool {
        !matches!(self, Self::Cliff(EdgeKind::Thresholds))
    }

    /// Whether it has something of its own to offer, at a bearable cost. `weight` is its last.
    fn suits(self, data: Data<'_>, noise: Noise<'_>, weight: f64) -> bool {
        match self {
            Self::Gp(recipe) => !recipe.additive || (2..=24).contains(&data.axes.len()),
            Self::Treed if noise.reported.is_some() || data.axes.len() > 6 => false,
            // A tree of one box factorises all the results at each step of its chain.
            Self::Treed if data.values.len() > 1000 => false,
            // Their cost grows faster than the results, so they stay only while they earn their place.
            Self::Treed | Self::Cliff(_) => {
                data.values.len() <= 500 || (data.values.len() <= 3000 && weight > 0.2)
            }
        }
    }
}

/// The indices of the members to fit to `data`, given their last weights and their losses.
pub(super) fn taking_part(
    data: Data<'_>,
    noise: Noise<'_>,
    weights: &[f64],
    losses: &[f64],
) -> Vec<usize> {
    let mut chosen: Vec<_> = (0..ROSTER.len())
        .filter(|&index| ROSTER[index].1.suits(data, noise, weights[index]))
        .collect();
    if data.values.len() > MOST_RESULTS_FOR_ALL {
        chosen.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
        chosen.truncate(FINALISTS);
        chosen.extend(Some(STEADIEST).filter(|steadiest| !chosen.contains(steadiest)));
    }
    chosen
}

/// The stationary member that a richer one may start from.
pub(super) fn plain(kind: Kind) -> Option<usize> {
    let Kind::Gp(recipe) = kind else { return None };
    let is_plain = |(_, other): &(_, Kind)| matches!(other, Kind::Gp(other) if *other == Recipe::stationary(recipe.shape));
    ROSTER.iter().position(is_plain).filter(|_| !recipe.is_stationary())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_indices_are_those_of_their_members() {
        assert_eq!([STEADIEST, SWITCH].map(|at| ROSTER[at].0), ["jagged", "switch"]);
    }
}
