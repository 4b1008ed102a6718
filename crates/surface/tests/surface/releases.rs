//! Files of each format, kept for ever, with what they predicted when they were saved.

use std::fs;
use std::path::PathBuf;

use emcee_surface::{Fitter, Model, Named, Surface};

use crate::support::{mixed, mixed_results, points, predictions};

fn file(model: &str, extension: &str) -> PathBuf {
    let folder =
        PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../tests/data/surfaces/format-1");
    folder.join(model).with_extension(extension)
}

/// One for each kind of saved state.
const MODELS: [&str; 7] =
    ["auto", "treed-gp-llm", "treed-linear", "kriging", "bart", "mars", "svr"];

#[test]
fn files_of_format_1_predict_what_they_did() {
    for model in MODELS {
        let surface = Surface::load(&file(model, "surface")).unwrap();
        let expected: Vec<f64> =
            serde_json::from_slice(&fs::read(file(model, "json")).unwrap()).unwrap();
        let at: Vec<_> = surface.failure_map().unwrap().failed().to_vec();
        let found = predictions(&surface, &at);
        assert_eq!((found.len(), surface.results()), (expected.len(), 30));
        // Another processor may round otherwise, and the kernels' matrices magnify that.
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * (1.0 + b.abs());
        assert!(found.iter().zip(&expected).all(is_close), "{model}: {found:?}");
    }
    let ensemble = Surface::load(&file("auto", "surface")).unwrap();
    assert_eq!(ensemble.response(1).unwrap().components().len(), 14);
}

#[test]
#[ignore = "writes the files of a new format; those of a released one are never written again"]
fn write_the_files() {
    for &(name, model) in Model::NAMES.iter().filter(|(name, _)| MODELS.contains(name)) {
        let definition = mixed(model);
        let (results, failed) = (mixed_results(&definition, 30), points(&definition, 4, 2));
        let mut first = Fitter::new(definition.clone());
        first.fit_all(results.clone(), &[]).unwrap();
        // With no record of their errors, all component models of an ensemble have a say.
        let mut fitter = Fitter::new(definition);
        if let Some(mut memory) = first.memories().remove(1) {
            memory["record"] = serde_json::json!([]);
            fitter.recall(1, &memory);
        }
        let surface = fitter.fit_all(results, &failed).unwrap().clone().without_warm_start();
        surface.save(&file(name, "surface")).unwrap();
        fs::write(file(name, "json"), format!("{:?}\n", predictions(&surface, &failed))).unwrap();
    }
}
