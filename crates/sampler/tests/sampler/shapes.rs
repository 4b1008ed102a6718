//! The criteria that split regions, against the serial algorithms of Chang et al. and against the truth.

use std::collections::HashSet;

use emcee_sampler::*;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const MAX_SLOPE: f64 = 8.0;

/// A campaign whose runs end in a random order. One that gives NaN has failed.
struct Campaign<F> {
    sampler: Sampler,
    truth: F,
    inputs: usize,
    results: Vec<Observation>,
    unfinished: Unfinished,
}

impl<F: Fn(&[f64]) -> f64> Campaign<F> {
    fn run(criterion: Criterion, inputs: usize, truth: F, workers: usize, runs: usize) -> Self {
        let sampler = sampler(space(inputs), &[1.0], |settings| {
            (settings.criterion, settings.aim.max_slope) = (criterion, MAX_SLOPE);
            settings.aim.bracket = Some(0.01);
        });
        let mut this =
            Self { sampler, truth, inputs, results: Vec::new(), unfinished: Unfinished::default() };
        let (mut rng, mut seen) = (ChaCha8Rng::seed_from_u64(runs as u64), HashSet::new());
        for _ in 0..runs {
            let free = workers - this.unfinished.running.len();
            let points = picked(&this.sampler.rank(&this.unfinished, free));
            assert_eq!(points.len(), free, "a worker waits");
            assert!(points.iter().all(|point| seen.insert(point.clone())), "a point is run again");
            this.unfinished.running.extend(points);
            let point = this.unfinished.running.swap_remove(rng.random_range(0..workers));
            match observe(&point, &this.truth) {
                result if result.outputs[0].is_nan() => this.unfinished.abandoned.push(point),
                result => this.results.push(result),
            }
            this.sampler.learn(&this.results).unwrap();
        }
        this
    }

    fn order(&self) -> Vec<Vec<f64>> {
        self.results.iter().map(|result| numbers(&result.point)).collect()
    }

    fn findings(&self) -> Findings {
        self.sampler.findings(&self.unfinished)
    }

    /// The integral of the fit's error, and its bound if there is one yet.
    ///
    /// A bound can be met exactly, and the midpoint rule overrates a part that has a peak of the error inside it. So
    /// the parts end at the results, and in one input also at these `kinks` of the truth.
    fn error_and_bound(&self, kinks: &[f64]) -> Option<(f64, f64)> {
        let bound = self.findings().bound?;
        let parts = [0, 32, 4][self.inputs];
        // The centre and the width of each part along an axis.
        let along = |axis: usize| {
            let mut knots =
                Vec::from_iter(self.order().iter().map(|at| at[axis]).chain([0.0, 1.0]));
            knots.extend(kinks.iter().filter(|at| self.inputs == 1 && (0.0..1.0).contains(*at)));
            knots.sort_by(f64::total_cmp);
            knots.dedup();
            let gaps = knots.windows(2).map(|gap| (gap[0], (gap[1] - gap[0]) / f64::from(parts)));
            let split = |(low, width)| {
                (0..parts).map(move |at| (low + (f64::from(at) + 0.5) * width, width))
            };
            Vec::<(f64, f64)>::from_iter(gaps.flat_map(split))
        };
        let (cube, rows) =
            (space(self.inputs), if self.inputs == 2 { along(1) } else { vec![(0.0, 1.0)] });
        let counts =
            |(x, _): &(f64, f64)| bound.bracket.is_none_or(|(low, high)| !(low..high).contains(x));
        let (mut points, mut areas) = (Vec::new(), Vec::new());
        for (x, width) in along(0).into_iter().filter(counts) {
            points.extend(rows.iter().map(|&(y, _)| cube.point_at(&[x, y][..self.inputs])));
            areas.extend(rows.iter().map(|(_, height)| width * height));
        }
        let fit = self.sampler.piecewise_linear(&self.unfinished, &points)?;
        let errors =
            points.iter().zip(fit).map(|(at, fit)| (fit - (self.truth)(&numbers(at))).abs());
        Some((errors.zip(areas).map(|(error, area)| error * area).sum(), bound.value))
    }
}

/// Section 5.1: halves the interval with the largest error.
fn choose_and_learn(mut order: Vec<f64>, runs: usize, error: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    while order.len() < runs {
        let mut sorted = order.clone();
        sorted.sort_by(f64::total_cmp);
        let worst = sorted
            .windows(2)
            .max_by(|a, b| error(a[0], a[1]).total_cmp(&error(b[0], b[1])))
            .unwrap();
        order.push(worst[0].midpoint(worst[1]));
    }
    order
}

fn triangle(f: fn(f64) -> f64) -> impl Fn(f64, f64) -> f64 {
    move |low, high| (high - low) * (f(high) - f(low)).abs() / 2.0
}

#[test]
fn one_worker_follows_choose_and_learn_rising_or_falling() {
    for f in [|x: f64| (20.0 * (x - 0.3)).atan(), |x: f64| -(x + 0.1).powf(3.3)] {
        let ours = Campaign::run(Criterion::Monotone, 1, |x| f(x[0]), 1, 50).order().concat();
        assert_eq!(ours, choose_and_learn(vec![0.0, 1.0], 50, triangle(f)));
    }
}

#[test]
fn one_worker_follows_equation_8_2() {
    let f = |x: f64| (7.0 * x + 0.2).sin();
    let error =
        |low: f64, high: f64| (MAX_SLOPE * (high - low)).powi(2) - (f(high) - f(low)).powi(2);
    let ours = Campaign::run(Criterion::Lipschitz, 1, |x| f(x[0]), 1, 50).order().concat();
    assert_eq!(ours, choose_and_learn(vec![0.0, 1.0], 50, error));
}

#[test]
fn one_worker_brackets_the_minimum_as_section_6_1_does() {
    for f in [|x: f64| (x - 0.4).powi(2), |x: f64| (x - 0.83).abs().sqrt()] {
        let (mut order, mut a, mut b) = (vec![0.0, 1.0], 0.0_f64, 1.0);
        while b - a >= 0.01 {
            let middle = a.midpoint(b);
            let five = [a, a.midpoint(middle), middle, middle.midpoint(b), b];
            let lowest = (1..4).min_by(|&i, &j| f(five[i]).total_cmp(&f(five[j]))).unwrap();
            let (asked, ends) = match (f(a) < f(middle), f(middle) > f(b)) {
                (true, _) => (&[2][..], (a, middle)),
                (_, true) => (&[2][..], (middle, b)),
                _ => (&[2, 1, 3][..], (five[lowest - 1], five[lowest + 1])),
            };
            for &at in asked {
                if !order.contains(&five[at]) {
                    order.push(five[at]);
                }
            }
            (a, b) = ends;
        }
        let ours = Campaign::run(Criterion::SingleMinimum, 1, |x| f(x[0]), 1, 60).order().concat();
        let (search, rest) = ours.split_at(order.len());
        assert_eq!(search, order);
        for (low, high) in [(0.0, a), (b, 1.0)] {
            let side: Vec<_> = rest.iter().copied().filter(|at| (low..high).contains(at)).collect();
            assert_eq!(side, choose_and_learn(vec![low, high], side.len() + 2, triangle(f))[2..]);
            assert!((side.len() as f64 - rest.len() as f64 * (high - low)).abs() < 1.0);
        }
    }
}

#[test]
fn one_worker_quarters_rectangles_as_section_5_2_does() {
    let f = |x: &[f64]| (9.0 * (x[0] + 0.71 * x[1] - 0.6)).atan() + 0.13 * x[0] * x[0];
    let ours = Campaign::run(Criterion::Monotone, 2, f, 1, 80).order();
    let (mut cells, mut made) = (vec![[0.0, 0.0, 1.0]], 4);
    while made + 5 <= ours.len() {
        let error =
            |&[a, b, side]: &[f64; 3]| side * side * (f(&[a + side, b + side]) - f(&[a, b]));
        cells.sort_by(|a, b| error(a).total_cmp(&error(b)));
        let [a, b, side] = cells.pop().unwrap();
        let nine = (0..9)
            .map(|at| vec![a + side * f64::from(at % 3) / 2.0, b + side * f64::from(at / 3) / 2.0]);
        let new: Vec<_> = nine.filter(|at| !ours[..made].contains(at)).collect();
        assert!(new.iter().all(|at| ours[made..made + new.len()].contains(at)), "after {made}");
        made += new.len();
        let half = side / 2.0;
        cells.extend([
            [a, b, half],
            [a + half, b, half],
            [a, b + half, half],
            [a + half, b + half, half],
        ]);
    }
}

#[test]
fn one_worker_halves_the_interval_where_the_model_varies_most() {
    let f = |x: &[f64]| (30.0 * (x[0] - 0.37)).atan();
    let mut sampler = sampler(space(1), &[1.0], |settings| settings.criterion = Criterion::Spread);
    let mut order = vec![0.0, 1.0, 0.5, 0.25, 0.75];
    while order.len() < 14 {
        sampler.learn(&results(order.clone(), |x| vec![f(&[x])])).unwrap();
        let surface = sampler.surface().unwrap().sketch();
        let spread = |low: f64, high: f64| {
            let steps: Vec<_> = (0..10)
                .map(|at| space(1).point_at(&[low + (high - low) * f64::from(at) / 9.0]))
                .collect();
            let means: Vec<_> = surface.predict(0, &steps).iter().map(|at| at.mean).collect();
            means.iter().map(|mean| mean * mean).sum::<f64>()
                - means.iter().sum::<f64>().powi(2) / 10.0
        };
        order = choose_and_learn(order.clone(), order.len() + 1, spread);
        assert_eq!(
            place(&picked(&sampler.rank(&Unfinished::default(), 1))[0]),
            order[order.len() - 1]
        );
    }
}

/// Rising ramps, from gentle to sheer: each one's place, tilt, height and the logarithm of its steepness.
fn ramps() -> impl Strategy<Value = Vec<[f64; 4]>> {
    prop::collection::vec([0.0..1.0, 0.0..1.0, 0.1..1.0, 0.0..12.0], 1..6)
}

fn climb(ramps: &[[f64; 4]], x: &[f64]) -> f64 {
    let ramp = |&[place, tilt, height, steepness]: &[f64; 4]| {
        let along = tilt * x[0] + (1.0 - tilt) * x[x.len() - 1];
        height * ((along - place) * steepness.exp()).clamp(-1.0, 1.0)
    };
    ramps.iter().map(ramp).sum()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_true_error_never_passes_the_bound(
        ramps in ramps(), least in 0.0..1.0, sign in prop::sample::select(vec![-1.0, 1.0]), runs in 4..50usize,
    ) {
        let monotone = |x: &[f64]| sign * climb(&ramps, x);
        let valley = |x: &[f64]| { let away = f64::abs(x[0] - least); away + climb(&ramps, &[away]) };
        let zigzag = |x: &[f64]| {
            let teeth = ramps.iter().map(|ramp| (x[0] * ramp[3] + ramp[0]).rem_euclid(1.0) - 0.5).zip(&ramps);
            MAX_SLOPE * teeth.map(|(tooth, ramp)| tooth.abs() / ramp[3].max(1.0)).sum::<f64>() / ramps.len() as f64
        };
        let kinks = ramps.iter().flat_map(|ramp| (1..26).map(|half| (f64::from(half) / 2.0 - ramp[0]) / ramp[3]));
        let kinks = Vec::from_iter(kinks);
        type Truth<'a> = &'a dyn Fn(&[f64]) -> f64;
        let classes: [(_, _, Truth<'_>); 4] = [(Criterion::Monotone, 1, &monotone), (Criterion::Monotone, 2, &monotone), (Criterion::SingleMinimum, 1, &valley), (Criterion::Lipschitz, 1, &zigzag)];
        for (criterion, inputs, truth) in classes {
            for workers in [1, 7] {
                let campaign = Campaign::run(criterion, inputs, truth, workers, runs);
                prop_assert!(campaign.findings().contradiction.is_empty(), "{criterion:?}");
                match campaign.error_and_bound(&kinks) {
                    Some((error, bound)) => prop_assert!(error <= bound * (1.0 + 1e-9) + 1e-12, "{criterion:?} in {inputs}, {workers} workers: {error} > {bound}"),
                    None => prop_assert!(workers > 1),
                }
            }
        }
    }
}

#[test]
fn failed_runs_stall_nothing() {
    for (criterion, inputs) in [
        (Criterion::Monotone, 1),
        (Criterion::Monotone, 2),
        (Criterion::SingleMinimum, 1),
        (Criterion::Lipschitz, 1),
    ] {
        let truth = |x: &[f64]| {
            if [0.5, 1.0].contains(&x[0]) { f64::NAN } else { x.iter().map(|x| x * x).sum() }
        };
        let [early, late] = [40, 160].map(|runs| {
            Campaign::run(criterion, inputs, truth, 3, runs).findings().bound.unwrap().value
        });
        assert!(late < 0.7 * early, "{criterion:?} in {inputs}: {early}, then {late}");
    }
}

#[test]
fn results_that_contradict_the_shape_are_named() {
    for (criterion, inputs) in [
        (Criterion::Monotone, 1),
        (Criterion::Monotone, 2),
        (Criterion::SingleMinimum, 1),
        (Criterion::Lipschitz, 1),
    ] {
        let truth =
            |x: &[f64]| x.iter().sum::<f64>() + if x.iter().all(|&x| x == 0.5) { 9.0 } else { 0.0 };
        let named = Campaign::run(criterion, inputs, truth, 1, 20).findings().contradiction;
        assert!(
            named.iter().any(|point| numbers(point) == vec![0.5; inputs]),
            "{criterion:?}: {named:?}"
        );
    }
}
