//! Whether the values beyond a gap are borne out by where they lie.
//!
//! The results beside a real peak climb towards it, and those of a real jump lie together. A solver
//! that goes wrong now and then does neither.

use std::collections::HashSet;
use std::ops::Range;

use emcee_space::Space;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// A value, and its index among the results.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) value: f64,
    pub(super) at: usize,
}

/// A sample of this many suspects speaks for any more.
const MOST_SUSPECTS: usize = 32;

/// `kept` is the part of `sorted` on the near side of the gap. The rest is all at one end.
pub(super) fn is_borne_out(
    space: &Space,
    places: &[Vec<f64>],
    sorted: &[Entry],
    kept: &Range<usize>,
) -> bool {
    let (others, is_above) = (&sorted[kept.clone()], kept.start == 0);
    let suspects = if is_above { &sorted[kept.end..] } else { &sorted[..kept.start] };
    // A point that is run twice does not bear itself out.
    let mut seen = HashSet::new();
    let is_new =
        |place: &&[f64]| seen.insert(place.iter().map(|at| at.to_bits()).collect::<Vec<_>>());
    let distinct: Vec<_> =
        suspects.iter().map(|entry| &places[entry.at][..]).filter(is_new).collect();
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let sample: Vec<_> = distinct.sample(rng, MOST_SUSPECTS).copied().collect();
    let all: Vec<_> = sorted.iter().map(|entry| &places[entry.at][..]).collect();

    // The more of the results are suspect, the likelier it is that they are the response itself.
    let level = (2.0 * (suspects.len() as f64 / sorted.len() as f64).powi(2)).max(0.05);
    !is_penalty(suspects, others)
        && (has_flank(space, places, &sample, others, is_above)
            || (sample.len() > 1 && chance_of_clustering(space, &sample, &all, rng) < level))
}

/// One very large constant, such as an optimiser's script returns wherever its solver fails.
fn is_penalty(suspects: &[Entry], others: &[Entry]) -> bool {
    const LEAST: f64 = 1e8;

    let usual = others.iter().map(|entry| entry.value.abs()).fold(1.0, f64::max);
    let is_constant = suspects.iter().all(|entry| entry.value == suspects[0].value);
    is_constant && suspects[0].value.abs() >= LEAST * usual
}

/// Whether the value next to the gap stands out itself, and lies beside a suspect.
fn has_flank(
    space: &Space,
    places: &[Vec<f64>],
    suspects: &[&[f64]],
    others: &[Entry],
    is_above: bool,
) -> bool {
    /// Tukey's fence for values that are "far out", in interquartile ranges.
    const FENCE: f64 = 3.0;

    let [least, lower, upper, most] =
        [0, 1, 3, 4].map(|quarter| others[quarter * (others.len() - 1) / 4]);
    let (flank, excess) = if is_above {
        (most, most.value - upper.value)
    } else {
        (least, lower.value - least.value)
    };
    // So many neighbours that one in ten flanks would be among them by chance, at most.
    let neighbours = (others.len() / (10 * suspects.len())).clamp(2, 4 * space.dims() + 2);
    let is_beside = |suspect: &&[f64]| {
        let distance = |entry: &Entry| space.distance_squared(suspect, &places[entry.at]);
        let reach = distance(&flank);
        others.iter().filter(|other| distance(other) < reach).count() < neighbours
    };
    excess > FENCE * (upper.value - lower.value) && suspects.iter().any(is_beside)
}

/// A permutation test: the chance that as many random results would lie as much together, by any of
/// three measures, with Bonferroni's correction for trying several.
fn chance_of_clustering(
    space: &Space,
    suspects: &[&[f64]],
    all: &[&[f64]],
    rng: &mut ChaCha8Rng,
) -> f64 {
    const TRIALS: usize = 1000;

    let centre = centroid(all);
    let observed = scatter(space, suspects, &centre);
    let mut as_close = vec![0; observed.len()];
    for _ in 0..TRIALS {
        let random: Vec<_> = all.sample(rng, suspects.len()).copied().collect();
        for (measure, value) in scatter(space, &random, &centre).into_iter().enumerate() {
            as_close[measure] += usize::from(value <= observed[measure]);
        }
    }
    let (of_axes, of_whole) = as_close.split_at(space.dims());
    let least =
        of_axes.iter().map(|count| count * space.dims()).chain(of_whole.iter().copied()).min();
    3.0 * least.unwrap_or(TRIALS) as f64 / TRIALS as f64
}

/// Measures that are low for places that lie together: their distances along each axis (a slab), to
/// their nearest fellows (clumps), and minus that of their centroid from the `centre` (a corner).
fn scatter(space: &Space, places: &[&[f64]], centre: &[f64]) -> Vec<f64> {
    let (mut measures, mut nearest) = (vec![0.0; space.dims()], vec![f64::INFINITY; places.len()]);
    for (first, a) in places.iter().enumerate() {
        for (second, b) in places[..first].iter().enumerate() {
            let mut squared = 0.0;
            for (axis, input) in space.inputs().iter().enumerate() {
                let gap = (a[axis] - b[axis]).abs();
                let gap = if input.categories().is_some() { gap.ceil() } else { gap };
                measures[axis] += gap;
                squared += gap * gap;
            }
            [first, second].into_iter().for_each(|at| nearest[at] = nearest[at].min(squared));
        }
    }
    let offset: f64 = centroid(places).iter().zip(centre).map(|(a, b)| (a - b).powi(2)).sum();
    measures.extend([nearest.into_iter().map(f64::sqrt).sum(), -offset]);
    measures
}

fn centroid(places: &[&[f64]]) -> Vec<f64> {
    let mean = |axis| places.iter().map(|place| place[axis]).sum::<f64>() / places.len() as f64;
    (0..places[0].len()).map(mean).collect()
}
