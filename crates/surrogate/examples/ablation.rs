//! Fits the default model once, and predicts with all its components and then without each in turn. It is
//! asked and answered in JSON on the standard streams.

use std::error::Error;

use emcee_surrogate::{Axis, Blend, Data, Surrogate, TreedGpSettings};
use serde::Deserialize;
use serde_json::json;

#[derive(Deserialize)]
struct Request {
    seed: u64,
    is_categorical: bool,
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// Where to predict.
    targets: Vec<Vec<f64>>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let request: Request = serde_json::from_reader(std::io::stdin().lock())?;
    let axis = if request.is_categorical { Axis::Unordered } else { Axis::Ordered };
    let axes = vec![axis; request.points.first().map_or(0, Vec::len)];
    let data = Data { axes: &axes, points: &request.points, values: &request.values };

    let mut blend = Blend::new(TreedGpSettings::default());
    let whole = blend.fit(data, request.seed)?;
    let mut answer = json!({ "": whole.means(&request.targets) });
    for (name, _) in whole.members() {
        answer[name] = json!(blend.without(name).means(&request.targets));
    }
    println!("{answer}");
    Ok(())
}
