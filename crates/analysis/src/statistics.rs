//! Summaries of samples.

/// Every interval holds 90%.
pub(crate) const INTERVAL: [f64; 2] = [0.05, 0.95];

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, count): (f64, f64), value: f64| (sum + value, count + 1.0);
    let (sum, count) = values.into_iter().fold((0.0, 0.0), add);
    sum / count
}

/// The unbiased estimate.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0)
}

/// Of at least one value, by linear interpolation.
pub(crate) fn quantiles<const N: usize>(mut values: Vec<f64>, shares: [f64; N]) -> [f64; N] {
    values.sort_by(f64::total_cmp);
    shares.map(|share| {
        let at = share * (values.len() - 1) as f64;
        let [below, above] = [at.floor(), at.ceil()].map(|index| values[index as usize]);
        if below == above { below } else { below + at.fract() * (above - below) }
    })
}

/// Systematic resampling: `count` indices, each as often as its weight calls for. `offset` is uniform
/// from 0 to 1. There are none if no weight is above 0.
pub(crate) fn resample(weights: &[f64], count: usize, offset: f64) -> Vec<usize> {
    let step = weights.iter().sum::<f64>() / count as f64;
    let (mut chosen, mut reached) = (Vec::new(), 0.0);
    for (index, weight) in weights.iter().enumerate() {
        reached += weight;
        while chosen.len() < count && (chosen.len() as f64 + offset) * step < reached {
            chosen.push(index);
        }
    }
    chosen
}
