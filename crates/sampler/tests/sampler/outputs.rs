//! Rankings for curves, and for outputs that are optional or noisy.

use emcee_array::{Array, Form, Kind, Tensor};
use emcee_sampler::{Model, Named, Pick, Ranker, Settings, Target, Unfinished};
use emcee_space::Scale;
use emcee_surface::{Detail, Output, Record};

use crate::support::{place, results, running, space};

/// A ranker that has the surface of these results of `outputs`.
fn ranker(
    outputs: Vec<Output>,
    records: Vec<Record>,
    adjust: impl FnOnce(&mut Settings),
) -> Ranker {
    let mut settings = Settings::default();
    adjust(&mut settings);
    let targets = vec![Target { scale: Scale::Linear, weight: 1.0 }; outputs.len()];
    let surface = emcee_surface::fit(settings.definition(space(1), outputs), records).unwrap();
    let mut ranker = Ranker::new(space(1), targets, settings);
    ranker.adopt(&surface);
    ranker
}

fn evenly(count: usize, outputs: impl Fn(f64) -> Vec<f64>) -> Vec<Record> {
    results((0..count).map(|at| (at as f64 + 0.5) / count as f64), outputs)
        .into_iter()
        .map(Record::from)
        .collect()
}

fn named(name: &str) -> Output {
    Output::new(name, Scale::Linear)
}

#[test]
fn a_field_draws_runs_to_where_it_is_least_known() {
    let mut records = evenly(24, |_| vec![1.0]);
    records.retain(|record| !(0.5..0.8).contains(&place(&record.result.point)));
    for record in &mut records {
        let values = (1..9).map(|at| (f64::from(at) * 2.0 * place(&record.result.point)).sin());
        record.details =
            vec![(0, Detail::Array(Array::field(Tensor::list(values.collect()), None).unwrap()))];
    }
    let mut output = named("u");
    output.form = Some(Form::new(Kind::Field, "u"));
    let ranking = ranker(vec![output], records, |of| of.model = Model::Kriging)
        .rank(&Unfinished::default(), 1);
    assert!((0.52..0.78).contains(&place(&ranking.picks()[0].point)), "{ranking:?}");
}

#[test]
fn no_run_is_drawn_to_where_an_optional_output_is_always_lacking() {
    let records = evenly(24, |x| vec![x, if x < 0.5 { (25.0 * x).sin() } else { f64::NAN }]);
    let ranking = ranker(vec![named("y"), named("stall")], records, |of| of.model = Model::Kriging)
        .rank(&Unfinished::default(), 3);
    assert!(ranking.picks().iter().all(|pick| place(&pick.point) < 0.55), "{ranking:?}");
}

#[test]
fn noisy_points_are_repeated_unless_a_repeat_has_given_the_same() {
    let noisy = |again: Option<f64>| {
        let mut records = evenly(16, |x| vec![x + 0.2 * (1e3 * x).sin()]);
        records.extend(again.map(|shift| {
            let mut twin = records[0].clone();
            twin.result.outputs = [twin.result.outputs[0] + shift].into();
            twin
        }));
        records
            .iter_mut()
            .for_each(|record| record.details = vec![(0, Detail::StandardError(0.15))]);
        records
    };
    let repeats = |records, unfinished: &Unfinished, allowed| {
        let ranking =
            ranker(vec![named("y")], records, |of| of.repeats = allowed).rank(unfinished, 8);
        Vec::from_iter(ranking.picks().iter().filter(|pick| pick.is_repeat()).cloned())
    };
    let none = Unfinished::default();
    let first = repeats(noisy(None), &none, None);
    let [Pick { point, .. }] = &first[..] else { panic!("{first:?}") };
    assert!(repeats(noisy(None), &running([point.clone()]), None).is_empty());
    assert!(repeats(noisy(Some(0.1)), &none, None).len() > 1);
    assert!(repeats(noisy(Some(0.0)), &none, None).is_empty());
    assert!(repeats(noisy(Some(0.1)), &none, Some(false)).is_empty());
}

#[test]
fn noise_that_is_not_reported_brings_a_repeat_only_if_it_varies() {
    let has_repeat = |level: fn(f64) -> f64, seed| {
        let records = evenly(60, |x| vec![x + level(x) * (1e5 * x * x).sin()]);
        let mut ranker = ranker(vec![named("y")], records, |of| of.seed = seed);
        ranker.rank(&Unfinished::default(), 16).picks().iter().any(Pick::is_repeat)
    };
    // One fit may take the noise for a rough response, but a campaign makes many.
    assert!((1..=4).any(|seed| has_repeat(|x| 0.01 + 0.5 * x.powi(3), seed)));
    assert!(!(1..=4).any(|seed| has_repeat(|_| 0.2, seed)));
}

#[test]
fn repeats_end_if_they_show_that_the_noise_is_misfit() {
    // A line for each box cannot follow the waves, and takes them for noise.
    let repeats = |twins: usize, jitter: f64| {
        let mut records = evenly(60, |x| vec![(0.01 + x.powi(3)) * (40.0 * x).sin()]);
        for at in 0..twins {
            let mut twin = records[59 - 4 * at].clone();
            twin.result.outputs = [twin.result.outputs[0] + jitter].into();
            records.push(twin);
        }
        let model = Model::NAMES.iter().find(|(name, _)| *name == "treed-linear").unwrap().1;
        let mut ranker = ranker(vec![named("y")], records, |of| of.set_model(model));
        let ranking = ranker.rank(&Unfinished::default(), 16);
        ranking.picks().iter().filter(|pick| pick.is_repeat()).count()
    };
    assert_eq!([0, 1, 2, 3].map(|twins| repeats(twins, 1e-6)), [1, 1, 1, 0]);
    assert!(repeats(3, 0.4) > 1);
}
