//! Frazier and Notz, sections 4.1 and 4.2.

use crate::Outcome;
use crate::study::*;

pub(crate) fn lehman(seeds: u64) -> Outcome {
    let lehman = problem("lehman")?;
    let truth = |x: &[f64]| lehman.truth(x);
    let inputs = vec!["min = 0, max = 29, step = 1".to_owned(); 2];
    let on_grid = |steps: &[f64]| truth(&[steps[0] / 29.0, steps[1] / 29.0]);
    for (section, conditions, noise, steps) in [
        ("4.1", "model = 'treed-gp-llm', initial_design = 'lhs'", lehman.noise, [35, 45, 65]),
        (
            "4.2",
            "model = 'treed-gp', nugget = false, initial_design = 'maximin-lhs'",
            0.0,
            [20, 30, 40],
        ),
    ] {
        heading(&format!(
            "Section {section}, RMSE after | {} runs | {} | {}",
            steps[0], steps[1], steps[2]
        ));
        let chain = "mcmc = { burn = 300, total = 1300, thin = 20 }";
        let papers = |keys: &str| format!("{keys}, {conditions}, {chain}");
        for (name, keys, has_own_candidates) in [
            ("BAS (`alc`)", papers("criterion = 'alc', candidate_count = 20"), true),
            ("`eigf`", papers("criterion = 'eigf'"), false),
            ("`slope`", papers("criterion = 'slope'"), false),
            ("`slope-nocoef`", papers("criterion = 'slope-nocoef'"), false),
            ("The default", String::new(), true),
        ] {
            row(name, seeds, |seed| {
                let mut serial = Serial::new(&inputs, &on_grid, &keys, seed)?;
                serial.noise = noise;
                serial.run_design(10)?;
                let all = grid(&serial.space, 30);
                let score = |runs| {
                    serial.run_until(runs, (!has_own_candidates).then_some(&all), 1)?;
                    Ok(serial.errors(&all)?.rmse)
                };
                steps.into_iter().map(score).collect()
            })?;
        }
    }
    Ok(())
}
