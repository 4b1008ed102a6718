//! Greedy choice of a batch, in which each pick conditions the rest.

use rayon::prelude::*;

use crate::belief::{Belief, pooled};
use crate::criteria::Scorer;

/// One pick of a batch.
pub(crate) struct Picked {
    pub(crate) at: usize,
    pub(crate) ln_score: f64,
    /// The largest variance of a candidate after it, over that before the first pick.
    pub(crate) variance_ratio: f64,
}

/// Picks up to `count` of the first places (Yu et al. 2012, algorithm 2), one for each of `ln_worths`,
/// by which the scores are multiplied. With `conditioning`, each pick conditions the rest. Ends early
/// if nothing is left to learn.
pub(crate) fn pick(
    beliefs: &mut [Belief],
    scorer: &mut dyn Scorer,
    ln_worths: &[f64],
    count: usize,
    conditioning: bool,
) -> Vec<Picked> {
    /// If conditioning seldom raises a score, only those that might be best are worked out afresh.
    /// Every so many picks all are, for the exceptions.
    const FULL_ROUND: usize = 8;
    const NOTHING: f64 = f64::NEG_INFINITY;

    let mut left: Vec<_> = (0..ln_worths.len())
        .filter(|&at| ln_worths[at] > NOTHING)
        .map(|at| (at, NOTHING))
        .collect();
    let largest_variance = |beliefs: &[Belief], left: &[(usize, f64)]| {
        left.iter()
            .map(|&(at, _)| pooled(beliefs, |belief| belief.variance(at)))
            .fold(0.0, f64::max)
    };
    let (first_variance, mut picks) = (largest_variance(beliefs, &left), Vec::new());
    while picks.len() < count {
        scorer.prepare(beliefs);
        let (mut best, is_lazy) = (NOTHING, scorer.seldom_rises() && picks.len() % FULL_ROUND != 0);
        for (at, score) in &mut left {
            if is_lazy && *score < best {
                break;
            }
            *score = Some(scorer.ln_score(beliefs, *at) + ln_worths[*at])
                .filter(|score| score.is_finite())
                .unwrap_or(NOTHING);
            best = score.max(best);
        }
        if best == NOTHING {
            break;
        }
        left.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (at, ln_score) = left.remove(0);
        if conditioning {
            beliefs.par_iter_mut().for_each(|belief| belief.condition_on(at));
            scorer.stand_in(beliefs, at);
        }
        picks.push(Picked {
            at,
            ln_score,
            variance_ratio: largest_variance(beliefs, &left) / first_variance,
        });
    }
    picks
}
