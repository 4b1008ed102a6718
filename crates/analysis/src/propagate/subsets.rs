//! Subset simulation (Au and Beck 2001): walks a sample into a rare event, level by level.
//!
//! It works on normal scores, with the preconditioned Crank–Nicolson proposal, which keeps the standard
//! normal distribution and does not slow down with the number of inputs.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

const PARTICLES: usize = 1000;
/// One particle in this many starts a chain of the next level.
const CHAIN: usize = 5;
/// The last level has a probability of `CHAIN⁻ᴸᴱᵛᴱᴸˢ`, about 3e-11.
const LEVELS: usize = 15;
const ACCEPTANCE: f64 = 0.44;

/// Where the walk has ended.
pub(super) struct Subset {
    /// Normal scores within the event or, if that was not reached, as near as any came.
    pub(super) particles: Vec<Vec<f64>>,
    /// If it was not reached, a probability that the event's is below.
    pub(super) ceiling: Option<f64>,
}

/// Walks into the event in which the `margins` of some scores are above 0.
pub(super) fn walk(
    dims: usize,
    margins: impl Fn(&[Vec<f64>]) -> Vec<f64>,
    rng: &mut impl Rng,
) -> Subset {
    let scored = |scores: Vec<Vec<f64>>| Vec::from_iter(margins(&scores).into_iter().zip(scores));
    let mut moved = |from: &[f64], step: f64| {
        let kept = (1.0 - step * step).sqrt();
        Vec::from_iter(
            from.iter().map(|at| kept * at + step * rng.sample::<f64, _>(StandardNormal)),
        )
    };
    let mut particles = scored((0..PARTICLES).map(|_| moved(&vec![0.0; dims], 1.0)).collect());
    let (mut probability, mut step) = (1.0, 0.6);
    for _ in 0..LEVELS {
        particles.sort_by(|a, b| b.0.total_cmp(&a.0));
        let level = particles[PARTICLES / CHAIN].0;
        // On a plateau, fewer are above the level than their share.
        let mut chains = particles[..particles.partition_point(|of| of.0 > level)].to_vec();
        if level > 0.0 || chains.is_empty() {
            break;
        }
        probability *= chains.len() as f64 / PARTICLES as f64;
        particles.clone_from(&chains);
        while particles.len() < PARTICLES {
            let proposals = scored(chains.iter().map(|(_, from)| moved(from, step)).collect());
            let mut accepted = 0.0;
            for (chain, proposal) in chains.iter_mut().zip(proposals).filter(|of| of.1.0 > level) {
                (*chain, accepted) = (proposal, accepted + 1.0);
            }
            step = (step * (accepted / chains.len() as f64 - ACCEPTANCE).exp()).min(1.0);
            particles.extend_from_slice(&chains);
        }
    }
    let is_reached = particles.iter().any(|(margin, _)| *margin > 0.0);
    particles.retain(|(margin, _)| !is_reached || *margin > 0.0);
    Subset {
        particles: particles.into_iter().map(|(_, scores)| scores).collect(),
        // The rule of three, for particles of which about one in each chain is independent.
        ceiling: (!is_reached).then_some(probability * 3.0 * CHAIN as f64 / PARTICLES as f64),
    }
}
