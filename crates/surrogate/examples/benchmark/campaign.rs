//! An adaptive campaign with the default settings, scored against the truth.

use emcee_surrogate::{Joint, TreedGp, TreedGpSettings};

use crate::clock::cpu_seconds;
use crate::trial::{BATCH, Trial};
use crate::{Outcome, print_row};

const CANDIDATES: usize = 100;
/// Further points, over which ALC averages too.
const REFERENCE: usize = 300;
const TEST_POINTS: usize = 4000;

pub(crate) fn run(trial: Trial) -> Outcome {
    // As in sections 4.2 and 4.3 of Gramacy and Lee (2009).
    let initial = if trial.runs <= 100 { trial.runs.min(20) } else { trial.runs / 2 };
    let mut points = trial.design(initial, 0);
    let mut surrogate = TreedGp::new(TreedGpSettings::default());
    let (mut fitting, mut ranking, mut fits) = (0.0, 0.0, 0.0);
    let posterior = loop {
        let stream = 2 * points.len() as u64;
        let start = cpu_seconds();
        let posterior = trial.fit(&mut surrogate, &points, (trial.seed << 32) + stream)?;
        let fitted = cpu_seconds();
        let places =
            [trial.design(CANDIDATES, stream), trial.design(REFERENCE, stream + 1)].concat();
        let mut joint = posterior.joint(&places);
        fitting += fitted - start;
        ranking += cpu_seconds() - fitted;
        fits += 1.0;
        if points.len() == trial.runs {
            break posterior;
        }
        let picks = (0..BATCH.min(trial.runs - points.len())).map(|_| pick(&mut joint));
        points.extend(picks.map(|index| places[index].clone()));
    };

    let tests = trial.design(TEST_POINTS, 1);
    let start = cpu_seconds();
    let predictions = posterior.predict(&tests);
    let predicting = cpu_seconds() - start;
    let (mut squares, mut covered) = (0.0, 0.0);
    for (at, truth) in predictions.iter().zip(tests.iter().map(|point| trial.truth(point))) {
        squares += (at.mean - truth).powi(2);
        covered += f64::from((at.q05..=at.q95).contains(&truth));
    }
    let count = TEST_POINTS as f64;
    println!("rmse,coverage,fit_seconds,joint_seconds,predict_seconds");
    print_row([
        (squares / count).sqrt(),
        covered / count,
        fitting / fits,
        ranking / fits,
        predicting,
    ]);
    Ok(())
}

/// Picks the candidate of greatest ALC, and conditions the covariance on a result there.
fn pick(Joint { covariance, noise, .. }: &mut Joint) -> usize {
    let variance = |at: usize| covariance[(at, at)] + noise[at];
    let reduction = |&at: &usize| covariance.column(at).norm_squared() / variance(at);
    let best = (0..CANDIDATES).max_by(|a, b| reduction(a).total_cmp(&reduction(b))).unwrap_or(0);
    let shared = covariance.column(best) / variance(best).sqrt();
    covariance.ger(-1.0, &shared, &shared, 1.0);
    best
}
