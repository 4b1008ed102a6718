//! Our side of `benchmarks/models/run`: one timed fit, asked and answered in JSON on the standard
//! streams.

use std::error::Error;

use emcee_surrogate::{
    Axis, Bart, Blend, Bootstrap, Data, Kriging, Learner, Surrogate, SvrParameters, TreedGpSettings,
};
use serde::Deserialize;
use serde_json::json;

#[path = "benchmark/clock.rs"]
mod clock;

#[derive(Deserialize)]
struct Request {
    model: String,
    seed: u64,
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// Where to predict.
    targets: Vec<Vec<f64>>,
    refits: Option<usize>,
    /// `γ`, `C` and `ε`.
    svr: Option<[f64; 3]>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let request: Request = serde_json::from_reader(std::io::stdin().lock())?;
    let bootstrap = |learner| {
        let mut model = Bootstrap::new(learner);
        model.refits = request.refits.unwrap_or(model.refits);
        model.svr = request.svr.map(|[gamma, cost, tube]| SvrParameters { gamma, cost, tube });
        Box::new(model)
    };
    let mut model: Box<dyn Surrogate> = match request.model.as_str() {
        "auto" => Box::new(Blend::new(TreedGpSettings::default())),
        "kriging" => Box::new(Kriging::default()),
        "bart" => Box::new(Bart::new(None)),
        "mart" => bootstrap(Learner::Mart),
        "mars" => bootstrap(Learner::Mars),
        "svr" => bootstrap(Learner::Svr),
        other => return Err(format!("no model is named {other}").into()),
    };
    let axes = vec![Axis::Ordered; request.points.first().map_or(0, Vec::len)];
    let data = Data { axes: &axes, points: &request.points, values: &request.values };

    let (posterior, fit) = timed(|| model.fit(data, request.seed));
    let (posterior, targets) = (posterior?, &request.targets);
    let (predictions, marginals) = timed(|| posterior.predict(targets));

    let answer = json!({
        "means": predictions.iter().map(|at| at.mean).collect::<Vec<_>>(),
        "sds": predictions.iter().map(|at| at.sd).collect::<Vec<_>>(),
        "seconds": { "fit": fit, "marginals": marginals},
        "memory": model.memory(),
    });
    println!("{answer}");
    Ok(())
}

/// The outcome, and the CPU seconds that it took.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = clock::cpu_seconds();
    (std::hint::black_box(work()), clock::cpu_seconds() - start)
}
