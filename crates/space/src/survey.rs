//! Finds out how a space's feasible points can be come by: by trial, by a walk, or not at all.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::constraint::Linear;
use crate::polytope::Polytope;
use crate::{Constraint, Space};

const MOST_TRIED: usize = 1 << 18;
/// Trials, times the characters of the constraints that each one checks.
const MOST_WORK: usize = 1 << 28;
const ENOUGH_FOUND: usize = 500;
const FEWEST_FOUND: usize = (Space::LEAST_FEASIBLE_SHARE * MOST_TRIED as f64) as usize + 1;
/// With so many of a quick look's points feasible, trial is quicker than a walk.
const QUICK_LOOK: Tally = Tally { tried: 4096, found: 40 };
/// A walk's places must meet the other constraints this often.
const WALK: Tally = Tally { tried: 2048, found: 8 };

#[derive(Clone, Copy)]
struct Tally {
    tried: usize,
    found: usize,
}

/// Constraints leave too little of a space to sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoRoom {
    /// How many evenly spread points were tried.
    pub tried: usize,
    /// How many of them met every constraint.
    pub feasible: usize,
    /// The index of the first constraint that, with those before it, leaves too little.
    pub culprit: usize,
    /// Whether it does so by itself.
    pub is_alone: bool,
}

impl Space {
    /// The part of the space in which all of `constraints` hold.
    pub fn constrained(self, constraints: Vec<Constraint>) -> Result<Self, NoRoom> {
        survey(&self, &constraints).map_err(|Tally { tried, found }| {
            let counts: Vec<_> = (1..constraints.len()).collect();
            let culprit =
                counts.partition_point(|&count| survey(&self, &constraints[..count]).is_ok());
            let is_alone = culprit == 0 || survey(&self, &constraints[culprit..=culprit]).is_err();
            NoRoom { tried, feasible: found, culprit, is_alone }
        })
    }
}

fn survey(bare: &Space, constraints: &[Constraint]) -> Result<Space, Tally> {
    let space = bare.with(constraints, None, 1.0);
    let length: usize = constraints.iter().map(Constraint::length).sum();
    let most_tried = MOST_TRIED.min(MOST_WORK / length.max(1));
    let by_trial = || {
        let tally = count(&space, Tally { tried: most_tried, found: ENOUGH_FOUND });
        (tally.found >= FEWEST_FOUND)
            .then(|| bare.with(constraints, None, tally.share()))
            .ok_or(tally)
    };

    let linear: Vec<_> = constraints.iter().flat_map(|of| of.linear_parts(bare.dims())).collect();
    let names_continuous = |linear: &&Linear| {
        linear
            .coefficients
            .iter()
            .zip(bare.inputs())
            .any(|(&of, input)| of != 0.0 && input.is_continuous())
    };
    let look = count(&space, QUICK_LOOK);
    let by_walk = || {
        let walked =
            bare.with(constraints, Some(Polytope::new(bare.inputs(), &linear)?), look.share());
        (count(&walked, WALK).found == WALK.found).then_some(walked)
    };
    // Only trial can make sure of every point of a discrete space, so there it comes first.
    let mut continuous = linear.iter().filter(names_continuous).peekable();
    let is_walk_better = continuous.peek().is_some()
        && (look.found < QUICK_LOOK.found || continuous.any(|linear| linear.is_equation));
    match is_walk_better {
        true => by_walk().map_or_else(by_trial, Ok),
        false => by_trial().or_else(|tally| by_walk().ok_or(tally)),
    }
}

/// Tries places until it has reached either of the numbers in `most`.
fn count(space: &Space, most: Tally) -> Tally {
    let (mut places, mut tally) =
        (space.even_places(&mut ChaCha8Rng::seed_from_u64(0)), Tally { tried: 0, found: 0 });
    while tally.tried < most.tried && tally.found < most.found {
        tally.tried += 1;
        tally.found += space.feasible_at(places.next()).count();
    }
    tally
}

impl Tally {
    fn share(self) -> f64 {
        self.found as f64 / self.tried as f64
    }
}
