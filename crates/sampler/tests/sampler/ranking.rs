//! What a ranking promises.

use std::collections::HashSet;

use emcee_sampler::*;
use emcee_space::{Constraint, Input, Point, Scale, Space};

use crate::support::*;

/// Knows a wave well, but for a wide gap around 0.3 and a narrower one around 0.75.
fn with_two_gaps(criterion: Criterion) -> Sampler {
    let mut sampler = sampler(space(1), &[1.0], |settings| {
        (settings.criterion, settings.model) = (criterion, Model::Treed(Family::Gp));
    });
    let places = (0..=40)
        .map(|at| f64::from(at) / 40.0)
        .filter(|x| (x - 0.3).abs() > 0.11 && (x - 0.75).abs() > 0.09);
    assert_eq!(sampler.learn(&results(places, |x| vec![(45.0 * x).sin()])), Ok(true));
    sampler
}

#[test]
fn a_running_point_pushes_the_ranking_away_from_it() {
    for criterion in [Criterion::Alc, Criterion::Alm] {
        let mut sampler = with_two_gaps(criterion);
        let free = sampler.rank(&running([]), 2);
        let [best, second] = [0, 1].map(|at| free.picks()[at].point.clone());
        assert!((place(&best) - 0.3).abs() < 0.08, "{best:?}");
        assert!((place(&second) - place(&best)).abs() > 0.04, "a pick conditions the next");

        // Among the same two candidates, so that only the conditioning can tell them apart.
        let pair = [space(1).point_at(&[place(&best) + 0.002]), space(1).point_at(&[0.75])];
        assert_eq!(sampler.rank_among(&pair, &running([]), 1).picks()[0].point, pair[0]);
        assert_eq!(sampler.rank_among(&pair, &running([best]), 1).picks()[0].point, pair[1]);
    }
}

#[test]
fn a_pick_beside_a_point_that_was_handed_out_meanwhile_goes_to_the_back() {
    let mut ranking = with_two_gaps(Criterion::Alc).rank(&running([]), 6);
    let best = ranking.picks()[0].point.clone();
    ranking.reconcile(&space(1), [&space(1).point_at(&[place(&best) + 0.001])]);
    assert!((place(&ranking.picks()[0].point) - place(&best)).abs() > 0.04);
    assert_eq!(ranking.picks().len(), 6);
}

#[test]
fn outputs_count_by_their_weights_and_not_by_their_units() {
    let left_and_right = |weights: [f64; 3], unit: f64| {
        let wave = |x: f64| if x < 0.5 { (40.0 * x).sin() } else { 0.0 };
        let mut sampler = sampler(space(1), &weights, |settings| {
            settings.set_model(Model::Treed(Family::TreedGpLlm))
        });
        let places = (0..40).map(|at| f64::from(at) / 39.0);
        sampler.learn(&results(places, |x| vec![wave(x), unit * wave(1.0 - x), 7.0])).unwrap();
        let places: Vec<_> =
            sampler.rank(&running([]), 10).picks().iter().map(|pick| place(&pick.point)).collect();
        // Both outputs change their nature in the middle, so it counts for neither.
        [0.0..0.47, 0.53..1.0].map(|side| places.iter().filter(|x| side.contains(*x)).count())
    };
    assert!(matches!(left_and_right([1.0, 0.0, 1.0], 1.0), [3..=10, 0]));
    assert!(matches!(left_and_right([0.0, 1.0, 1.0], 1.0), [0, 3..=10]));
    assert_eq!(left_and_right([1.0; 3], 2f64.powi(30)), left_and_right([1.0; 3], 1.0));
}

#[test]
fn every_method_ranks_new_points_of_a_mixed_space_until_none_is_left() {
    let inputs = [
        Input::stepped("a", 0.0, 9.0, 1.0, Scale::Linear),
        Input::categorical("b", &["p", "q", "r", "s"]),
    ];
    let space = Space::new(inputs.map(Result::unwrap).into()).unwrap();
    for &(_, candidates) in Candidates::NAMES {
        for criterion in [Criterion::Alc, Criterion::Alm, Criterion::SpaceFilling] {
            let mut sampler = sampler(space.clone(), &[1.0], |settings| {
                (settings.candidates, settings.criterion) = (candidates, criterion)
            });
            let design = sampler.initial_design([], 28);
            let observe = |point: &Point| Observation {
                cost: None,
                point: point.clone(),
                outputs: [place(point).sin()].into(),
            };
            let fitted = sampler.learn(&design[3..].iter().map(observe).collect::<Vec<_>>());
            assert_eq!(fitted, Ok(criterion != Criterion::SpaceFilling));
            let ranking = sampler.rank(&running(design[..3].to_vec()), 50);
            let all: HashSet<_> =
                design.iter().chain(ranking.picks().iter().map(|pick| &pick.point)).collect();
            assert_eq!(
                (ranking.picks().len(), all.len()),
                (12, 40),
                "{candidates:?} {criterion:?}"
            );
            assert_eq!(ranking.picks()[0].score.is_some(), fitted == Ok(true));
        }
    }
}

#[test]
fn a_log_output_is_fitted_and_bounded_in_its_logarithm() {
    let mut sampler = Sampler::new(
        space(1),
        vec![Target { scale: Scale::Log, weight: 1.0 }],
        Settings::default(),
    );
    let results = results((0..15).map(|at| f64::from(at) / 14.0), |x| vec![10f64.powf(-12.0 * x)]);
    let prediction = sampler.predict(&results, &[space(1).point_at(&[0.75])]).unwrap()[0][0];
    assert!((prediction.mean / 1e-9 - 1.0).abs() < 0.01 && prediction.q05 > 0.0, "{prediction:?}");
}

#[test]
fn the_units_of_inputs_have_no_say_in_any_model() {
    for &(name, model) in Model::NAMES {
        // Powers of two, so that the unit cube is the same to the last bit.
        let [small, large] = [2f64.powi(-40), 2f64.powi(40)].map(|unit| {
            let space = Space::new(vec![Input::continuous("x", 0.0, unit, Scale::Linear).unwrap()])
                .unwrap();
            let mut sampler = sampler(space, &[1.0], |settings| settings.set_model(model));
            let observe = |point: Point| Observation {
                cost: None,
                outputs: [(9.0 * place(&point) / unit).sin()].into(),
                point,
            };
            let results: Vec<_> = sampler.initial_design([], 15).into_iter().map(observe).collect();
            sampler.learn(&results).unwrap();
            sampler
                .rank(&running([]), 3)
                .picks()
                .iter()
                .map(|pick| place(&pick.point) / unit)
                .collect::<Vec<_>>()
        });
        assert_eq!(small, large, "{name}");
    }
}

#[test]
fn a_thousand_slots_get_a_scored_point_each() {
    let mut sampler = sampler(space(3), &[1.0], |_| {});
    let observe = |point: Point| Observation {
        cost: None,
        outputs: [(9.0 * place(&point)).sin().abs()].into(),
        point,
    };
    let results: Vec<_> = sampler.initial_design([], 20).into_iter().map(observe).collect();
    sampler.learn(&results).unwrap();
    let ranking = sampler.rank(&running([]), 1100);
    assert_eq!(ranking.picks().iter().map(|pick| &pick.point).collect::<HashSet<_>>().len(), 1100);
    assert!(ranking.picks()[..1000].iter().all(|pick| pick.score.is_some()));
}

#[test]
fn thousands_of_picks_beat_an_even_design() {
    const SLOTS: u32 = 1500;

    let rise = |x: f64| (40.0 * (x - 0.37)).atan();
    let even = |count: u32| (0..count).map(move |at| (f64::from(at) + 0.5) / f64::from(count));
    let mut sampler = sampler(space(1), &[1.0], |_| {});
    sampler.learn(&results(even(32), |x| vec![rise(x)])).unwrap();
    let ranking = sampler.rank(&running(even(SLOTS).map(|x| space(1).point_at(&[x]))), 3000);
    assert_eq!(ranking.picks().iter().filter(|pick| pick.score.is_some()).count(), 3000);

    let picks = ranking.picks()[..SLOTS as usize].iter().map(|pick| place(&pick.point));
    let mut chosen = Vec::from_iter(even(SLOTS).chain(picks));
    chosen.sort_by(f64::total_cmp);
    // Of the broken line through the points.
    let squared_error = |places: &[f64]| {
        let miss = |low: f64, high| rise(low.midpoint(high)) - rise(low).midpoint(rise(high));
        places.windows(2).map(|gap| (gap[1] - gap[0]) * miss(gap[0], gap[1]).powi(2)).sum::<f64>()
    };
    let ratio = squared_error(&chosen) / squared_error(&Vec::from_iter(even(2 * SLOTS)));
    assert!(ratio < 0.5, "{ratio}");
}

#[test]
fn thousands_of_picks_keep_clear_of_every_running_point() {
    let mut sampler = sampler(space(1), &[1.0], |settings| settings.model = Model::Kriging);
    let places = (0..=20).map(|at| f64::from(at) / 20.0);
    sampler.learn(&results(places, |x| vec![(30.0 * x).sin()])).unwrap();
    let left_half = (0..4000).map(|at| space(1).point_at(&[f64::from(at) / 8000.0]));
    let picks = picked(&sampler.rank(&running(left_half), 2000));
    let crowding = picks[..500].iter().filter(|point| place(point) < 0.5).count();
    assert!(crowding < 25, "{crowding}");
}

#[test]
fn a_long_ranking_takes_all_that_a_discrete_space_has_left() {
    let input =
        |name| Input::listed(name, (1..=40).map(f64::from).collect(), Scale::Linear).unwrap();
    let grid = Space::new(vec![input("a"), input("b")]).unwrap();
    let mut sampler = sampler(grid, &[1.0], |_| {});
    let taken: HashSet<_> = sampler.reserve().take(1600).collect();
    let picks = picked(&sampler.rank(&running(taken.clone()), 2200));
    assert_eq!(picks.len(), 1600 - taken.len());
    assert_eq!(taken.into_iter().chain(picks).collect::<HashSet<_>>().len(), 1600);
}

fn constrained(text: &str) -> Space {
    let constraint = Constraint::parse(text, space(2).inputs()).expect("it is valid");
    space(2).constrained(vec![constraint]).expect("it leaves room")
}

fn sums(points: &[Point], weight: f64) -> Vec<Observation> {
    let sum = |point: &Point| place(point) + weight * point[1].as_number().expect("it is a number");
    points
        .iter()
        .map(|point| Observation { cost: None, point: point.clone(), outputs: [sum(point)].into() })
        .collect()
}

#[test]
fn constraints_hold_in_every_design_and_candidate_set() {
    let disc = constrained("(x0 - 0.7)^2 + (x1 - 0.2)^2 < 0.1^2");
    let designs = InitialDesign::NAMES.iter().cycle();
    for (&(_, candidates), &(_, design)) in Candidates::NAMES.iter().cycle().zip(designs).take(10) {
        let mut sampler = sampler(disc.clone(), &[1.0], |settings| {
            settings.set_model(Model::Treed(Family::TreedLinear));
            (settings.candidates, settings.initial_design) = (candidates, design);
        });
        let mut points = sampler.initial_design([], 25);
        sampler.learn(&sums(&points, 1.0)).expect("it fits");
        points.extend(sampler.rank(&running([]), 10).picks().iter().map(|pick| pick.point.clone()));
        assert_eq!(points.iter().collect::<HashSet<_>>().len(), 35, "{design:?} {candidates:?}");
        points.extend(sampler.reserve().take(50));
        assert!(points.iter().all(|point| disc.contains(point)), "{design:?} {candidates:?}");
        assert!(
            sampler.rank_among(&[disc.point_at(&[0.0, 0.0])], &running([]), 1).picks().is_empty()
        );
    }
}

/// On the triangle, x1 has variance 1/18 and mean (1 - x0) / 2 given x0, which leaves it 1/24.
#[test]
fn indices_are_those_of_the_feasible_region() {
    let mut sampler = sampler(constrained("x0 + x1 <= 1"), &[1.0], |settings| {
        settings.set_model(Model::Treed(Family::Linear))
    });
    let results = sums(&sampler.initial_design([], 20), 0.0);
    let influences = sampler.fit_surface(&results).expect("it fits").sensitivity(0).influences;
    for (influence, (first_order, total)) in influences.iter().zip([(1.0, 0.75), (0.25, 0.0)]) {
        let gaps = [influence.first_order - first_order, influence.total - total];
        assert!(gaps.iter().all(|gap| gap.abs() < 0.02), "{gaps:?}");
    }
}
