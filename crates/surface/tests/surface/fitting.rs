//! What is fitted, and when.

use std::sync::Arc;

use emcee_space::{Input, Scale, Space};
use emcee_surface::{Dataset, Definition, Family, FitError, Fitter, Model, Named, Surface};

use crate::support::{cube, mixed, mixed_results, points, predictions, results, set, smooth};

#[test]
fn an_output_comes_out_the_same_whichever_others_are_fitted() {
    let definition = mixed(Model::Auto);
    let dataset = Dataset::new(&definition, mixed_results(&definition, 20));
    let [both, one] = [&[0, 1][..], &[1]].map(|outputs| {
        Fitter::new(definition.clone()).fit(dataset.clone(), outputs).unwrap().clone()
    });
    assert!(both.is_complete() && one.response(0).is_none());
    let at = points(&definition, 5, 3);
    assert_eq!(both.response(1).unwrap().predict(&at), one.response(1).unwrap().predict(&at));
}

#[test]
fn a_saved_surface_serves_until_its_results_or_settings_change() {
    let (definition, all) = (cube(2), results(&cube(2), 30, 1, |x| vec![smooth(x)]));
    let saved = emcee_surface::fit(definition.clone(), all[..25].to_vec()).unwrap();
    let saved = Surface::from_bytes(&saved.to_bytes().unwrap()).unwrap();
    let resumed = |definition: &Definition, results: &[_]| {
        let mut fitter = Fitter::new(definition.clone());
        fitter.resume(&saved);
        fitter.fit_all(results.to_vec(), &[]).unwrap().clone()
    };
    let is_saved = |surface: &Surface| {
        Arc::ptr_eq(
            surface.response(0).unwrap().posterior(),
            saved.response(0).unwrap().posterior(),
        )
    };
    let is_cold = |surface: &Surface| {
        let cold =
            emcee_surface::fit(surface.definition().clone(), surface.dataset().records().to_vec());
        let at = points(&definition, 5, 3);
        surface.response(0).unwrap().predict(&at) == cold.unwrap().response(0).unwrap().predict(&at)
    };
    assert!(is_saved(&resumed(&definition, &all[..25])));

    let with_more = resumed(&definition, &all);
    assert!(!is_saved(&with_more) && !is_cold(&with_more));

    let mut corrected = all[..25].to_vec();
    set(&mut corrected[3], 0.5);
    let (mut reseeded, mut other_model) = (definition.clone(), definition.clone());
    (reseeded.seed, other_model.model) = (2, Model::Kriging);
    assert!(
        is_cold(&resumed(&definition, &corrected)) && is_cold(&resumed(&definition, &all[1..25]))
    );
    assert!(
        is_cold(&resumed(&reseeded, &all[..25])) && is_cold(&resumed(&other_model, &all[..25]))
    );
}

#[test]
fn a_model_refuses_at_once_what_it_could_never_fit() {
    let mut definition = cube(2);
    definition.model = Model::Treed(Family::Gp);
    let mut fitter = Fitter::new(definition.clone());
    let all = results(&definition, 25_000, 1, |x| vec![smooth(x)]);
    let before =
        predictions(fitter.fit_all(all[..12].to_vec(), &[]).unwrap(), &points(&definition, 3, 2));
    let error = fitter.fit_all(all, &[]).err().unwrap();
    assert!(matches!(error, emcee_surface::Error::Model(FitError::TooManyResults)));
    assert_eq!(predictions(fitter.surface(), &points(&definition, 3, 2)), before);

    let names: Vec<_> = (0..3000).map(|index| format!("alloy {index}")).collect();
    let alloy = Input::categorical("alloy", &names.iter().map(String::as_str).collect::<Vec<_>>());
    let inputs = vec![Input::continuous("x", 0.0, 1.0, Scale::Linear).unwrap(), alloy.unwrap()];
    let definition = Definition::new(Space::new(inputs).unwrap(), definition.outputs);
    let error =
        emcee_surface::fit(definition.clone(), results(&definition, 600, 1, |x| vec![x[0]]));
    assert!(matches!(error, Err(emcee_surface::Error::Model(FitError::TooManyCategories))));
}

#[test]
fn a_sample_is_told_of_and_has_no_period_of_the_results() {
    let mut definition = cube(1);
    definition.model = Model::NAMES.iter().find(|(name, _)| *name == "svr").unwrap().1;
    let dataset = Dataset::new(&definition, results(&definition, 3000, 1, |x| vec![x[0]]));
    let even = dataset.fitted().iter().filter(|&row| row % 2 == 0).count();
    assert!(dataset.fitted().len() == 1500 && (680..820).contains(&even), "{even}");
    assert_eq!(
        dataset.caveats(&definition),
        ["model `svr` is fitted to a random 1500 of the 3000 results"]
    );
}
