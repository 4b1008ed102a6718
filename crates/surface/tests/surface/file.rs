//! Saving and loading.

use emcee_surface::{FileError, Fitter, Model, Named, Surface, TrendPrior, Validation};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{cube, mixed, mixed_results, points, predictions, results, smooth};

#[track_caller]
fn assert_survives(surface: &Surface) {
    let bytes = surface.to_bytes().expect("it is a model of ours");
    let loaded = Surface::from_bytes(&bytes).expect("it was just saved");
    let (definition, at) = (surface.definition(), points(surface.definition(), 50, 7));
    assert_eq!((loaded.definition(), loaded.dataset()), (definition, surface.dataset()));
    assert_eq!(predictions(&loaded, &at), predictions(surface, &at), "{:?}", definition.model);
    for ((_, loaded), (_, saved)) in loaded.responses().zip(surface.responses()) {
        assert_eq!((loaded.components(), loaded.regions()), (saved.components(), saved.regions()));
        assert_eq!(loaded.validation(), saved.validation());
        let [loaded, saved] =
            [loaded, saved].map(|of| of.posterior().joint(&definition.places(&at)));
        assert_eq!(loaded.covariance, saved.covariance);
    }
    assert!(loaded.to_bytes().is_ok_and(|again| again == bytes), "{:?}", definition.model);
}

#[test]
fn every_model_predicts_the_same_once_loaded() {
    for &(_, model) in Model::NAMES {
        let definition = mixed(model);
        let (mut results, failed) = (mixed_results(&definition, 45), points(&definition, 4, 2));
        results[3].result.outputs = [1e30, 1.0].into();
        results[4].is_included = true;
        let surface = Fitter::new(definition).fit_all(results, &failed).unwrap().clone();
        assert!(surface.failure_map().is_some() && surface.dataset().outliers().len() == 1);
        let at = surface.response(0).unwrap().predict(&failed);
        let validation = Validation::of(&[(1.0, at[0]), (2.0, at[1])], emcee_space::Scale::Linear);
        assert_survives(&surface.with_validations([validation]));
    }
}

#[test]
fn so_does_a_hierarchical_trend_a_constant_and_a_fit_in_blocks() {
    let mut definition = mixed(Model::Treed(Default::default()));
    definition.treed.trend_prior = TrendPrior::Hierarchical;
    assert_survives(
        &emcee_surface::fit(definition.clone(), mixed_results(&definition, 40)).unwrap(),
    );
    assert_survives(&emcee_surface::fit(cube(1), results(&cube(1), 9, 1, |_| vec![3.0])).unwrap());

    let mut definition = cube(2);
    definition.model = Model::Kriging;
    let many = results(&definition, 1600, 1, |x| vec![(30.0 * x[0] * x[1]).sin()]);
    assert_survives(&emcee_surface::fit(definition, many).unwrap());
}

fn small(model: Model) -> Vec<u8> {
    let mut definition = cube(2);
    (definition.model, definition.treed) = (model, mixed(model).treed);
    let surface =
        emcee_surface::fit(definition.clone(), results(&definition, 24, 1, |x| vec![smooth(x)]));
    surface.expect("it fits").without_warm_start().to_bytes().expect("it is a model of ours")
}

fn refusal(bytes: &[u8]) -> String {
    Surface::from_bytes(bytes).err().expect("it should be refused").to_string()
}

#[test]
fn a_file_that_is_cut_off_changed_or_newer_is_refused() {
    let whole = small(Model::Kriging);
    for length in 1..whole.len() {
        assert!(refusal(&whole[..length]).contains("cut off"), "{length}");
    }
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x04;
        assert!(Surface::from_bytes(&changed).is_err(), "{at}");
    }
    let as_text: Vec<_> = whole
        .iter()
        .flat_map(|&byte| if byte == b'\n' { vec![b'\r', byte] } else { vec![byte] })
        .collect();
    assert!(refusal(&as_text).contains("line ends"));
    assert!(refusal(&[&whole[..], b"\n"].concat()).contains("checksum"));
    assert!(refusal(b"").contains("empty"));
    assert_eq!(refusal(b"x,y\n1,2\n"), "is not a surface file");
    assert!(refusal(b"emcee surface 2 anything at all").contains("newer emcee, in format 2"));
    assert!(refusal(b"emcee surface 1 99999999999999 0\n").contains("at most"));
}

#[test]
fn a_failed_save_leaves_no_file_behind() {
    let folder = tempfile::tempdir().unwrap();
    let surface = Surface::from_bytes(&small(Model::Kriging)).unwrap();
    assert!(matches!(surface.save(&folder.path().join("no/a.surface")), Err(FileError::Write(_))));
    surface.save(&folder.path().join("a")).unwrap();
    assert!(Surface::is_file(&folder.path().join("a")));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

/// Changes the `index`th whole number or list of a body, of which some are indices and lengths.
fn tamper(value: &mut ciborium::Value, index: &mut usize, number: u64) {
    use ciborium::Value::{Array, Integer, Map};

    let is_due = matches!(value, Array(_) | Integer(_)) && {
        *index = index.wrapping_sub(1);
        *index == 0
    };
    match value {
        Integer(integer) if is_due => *integer = number.into(),
        Array(items) if is_due => items.truncate(number as usize % items.len().max(1)),
        Array(items) => items.iter_mut().take(4).for_each(|item| tamper(item, index, number)),
        Map(entries) => entries.iter_mut().for_each(|(_, item)| tamper(item, index, number)),
        _ => {}
    }
}

#[test]
fn a_body_that_makes_no_sense_is_refused_or_harmless() {
    for name in ["auto", "treed-gp-llm", "bart", "mars", "svr"] {
        let file = small(Model::NAMES.iter().find(|(known, _)| *known == name).unwrap().1);
        let start = file.iter().position(|&byte| byte == b'\n').unwrap() + 1;
        let sound: ciborium::Value = ciborium::from_reader(&file[start..]).unwrap();
        let mut places = usize::MAX;
        tamper(&mut sound.clone(), &mut places, 0);
        let config = Config {
            cases: 200,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        };
        proptest!(config, |(mut index in 1..=usize::MAX - places, number in prop_oneof![0..30u64, Just(u64::MAX)])| {
            let (mut changed, mut body) = (sound.clone(), Vec::new());
            tamper(&mut changed, &mut index, number);
            ciborium::into_writer(&changed, &mut body).unwrap();
            let header = format!("emcee surface 1 {} {:08x}\n", body.len(), crc32fast::hash(&body));
            match Surface::from_bytes(&[header.as_bytes(), &body].concat()) {
                Ok(surface) => prop_assert!(predictions(&surface, &points(&cube(2), 3, 1)).len() >= 24),
                Err(error) => prop_assert!(matches!(error, FileError::Damaged(_)), "{error}"),
            }
        });
    }
}
