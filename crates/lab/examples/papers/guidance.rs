//! Yu et al. (2012), sections 4.2 and 4.3.

use emcee_sampler::InitialDesign;

use crate::Outcome;
use crate::study::*;

const SHORT_CHAIN: &str = "mcmc = { burn = 200, total = 600, thin = 10 }";

/// Plain ALC takes the ten best of a few well-spaced candidates, and no pick conditions the rest.
pub(crate) fn simulation_1(seeds: u64) -> Outcome {
    let six = problem("six-exact")?;
    let truth = |x: &[f64]| six.truth(x);
    heading("R² after | 60 runs | 100 | 150 | 200");
    for (name, model, is_conditioned) in [
        ("GP + ALC", "gp", false),
        ("TGPLLM + ALC", "treed-gp-llm", false),
        ("GP + MGAS2", "gp", true),
        ("TGPLLM + MGAS2", "treed-gp-llm", true),
        ("BART + MGAS2", "bart", true),
        ("The default", "auto", true),
    ] {
        row(name, seeds, |seed| {
            let keys = match model {
                "auto" => String::new(),
                "bart" => {
                    "model = 'bart'\ncandidates = 'max-entropy'\ncandidate_count = 300".into()
                }
                _ => format!(
                    "model = '{model}'\ncandidates = 'max-entropy'\ncandidate_count = 300\n{SHORT_CHAIN}"
                ),
            };
            let mut campaign =
                load(&between(six.bounds), &format!("outputs.y = {{}}\n[sampler]\n{keys}"), seed)?;
            campaign.sampling.settings.conditioning = is_conditioned;
            let mut serial = Serial::of(&campaign, &truth);
            serial.run_design(30)?;
            let tests = spread(&serial.space, 2000);
            let score = |runs| {
                serial.run_until(runs, None, 10)?;
                Ok(serial.errors(&tests)?.r_squared)
            };
            [60, 100, 150, 200].into_iter().map(score).collect()
        })?;
    }
    Ok(())
}

pub(crate) fn simulation_2(seeds: u64) -> Outcome {
    let five = problem("five")?;
    let truth = |x: &[f64]| five.truth(x);
    let inputs = vec!["min = 0, max = 1, step = 0.2".to_owned(); 5];
    heading("R² after | 40 runs | 100 | 200 | 400");
    for (name, keys, is_guided) in [
        ("BGAS1", "model = 'bart', criterion = 'alm'", true),
        ("BGAS2", "model = 'bart'", true),
        ("Random + BART", "model = 'bart'", false),
        ("Random + linear", "model = 'linear'", false),
        ("The default", "model = 'auto'", true),
    ] {
        row(name, seeds, |seed| {
            let mut serial =
                Serial::new(&inputs, &truth, &format!("{keys}, initial_design = 'random'"), seed)?;
            serial.noise = five.noise;
            let all = grid(&serial.space, 6);
            let random = serial.sampler.design(InitialDesign::Random, [], 400);
            let score = |runs: usize| {
                match is_guided && runs > 40 {
                    true => serial.run_until(runs, None, 20)?,
                    false => random[serial.results.len()..runs]
                        .chunks(40)
                        .try_for_each(|some| serial.run(some.to_vec()))?,
                }
                Ok(serial.errors(&all)?.r_squared)
            };
            [40, 100, 200, 400].into_iter().map(score).collect()
        })?;
    }
    Ok(())
}
