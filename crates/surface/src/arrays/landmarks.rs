//! Finds where a feature is in one curve. Places are counted in steps of the grid, with fractions.

/// A kind of feature that may move from run to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Feature {
    /// So many of the most prominent peaks, such as resonances.
    Peaks(usize),
    Troughs(usize),
    /// So many of the steepest places, such as shocks.
    Fronts(usize),
    /// So many of the sharpest bends.
    Kinks(usize),
    /// Where the curve has first gone this share of its way from its start, as at a filter's corner.
    Departure(f64),
}

impl Feature {
    pub(super) const ALL: [Self; 13] = [
        Self::Peaks(1),
        Self::Peaks(2),
        Self::Peaks(3),
        Self::Troughs(1),
        Self::Troughs(2),
        Self::Troughs(3),
        Self::Fronts(1),
        Self::Fronts(2),
        Self::Fronts(3),
        Self::Kinks(1),
        Self::Kinks(2),
        Self::Departure(0.25),
        Self::Departure(0.5),
    ];

    /// Its places, in order. `None` if the curve has too few of it.
    pub(super) fn find(self, curve: &[f64]) -> Option<Vec<f64>> {
        let shifted = |places: Vec<f64>, by| places.iter().map(|at| at + by).collect();
        match self {
            Self::Peaks(count) => peaks(curve, count),
            Self::Troughs(count) => peaks(&Vec::from_iter(curve.iter().map(|at| -at)), count),
            Self::Fronts(count) => {
                let slopes: Vec<_> = curve.windows(2).map(|at| (at[1] - at[0]).abs()).collect();
                Some(shifted(peaks(&slopes, count)?, 0.5))
            }
            Self::Kinks(count) => {
                let bend = |at: &[f64]| (at[0] - 2.0 * at[1] + at[2]).abs();
                Some(shifted(peaks(&Vec::from_iter(curve.windows(3).map(bend)), count)?, 1.0))
            }
            Self::Departure(share) => {
                let gaps: Vec<_> = curve.iter().map(|at| (at - curve[0]).abs()).collect();
                let level = share * gaps.iter().copied().fold(0.0, f64::max);
                let beyond = gaps.iter().position(|&gap| gap > level)?;
                let [inner, outer] = [gaps[beyond - 1], gaps[beyond]];
                Some(vec![beyond as f64 - (outer - level) / (outer - inner)])
            }
        }
    }
}

/// The places of the `count` peaks that stand highest above the pass to any higher ground.
fn peaks(signal: &[f64], count: usize) -> Option<Vec<f64>> {
    let from_left = passes(signal.iter().copied(), |higher, own| higher >= own);
    let mut from_right = passes(signal.iter().rev().copied(), |higher, own| higher > own);
    from_right.reverse();
    let prominence = |at: usize| (signal[at] - from_left[at].max(from_right[at]), at);
    let mut peaks: Vec<_> = (0..signal.len()).map(prominence).filter(|peak| peak.0 > 0.0).collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let centre =
        |&(prominence, at): &(f64, usize)| centre(signal, at, signal[at] - prominence / 2.0);
    let mut places: Vec<_> = peaks.get(..count)?.iter().map(centre).collect();
    places.sort_by(f64::total_cmp);
    Some(places)
}

/// For each value, the lowest between it and the last that `is_higher`, or else the start.
fn passes(signal: impl Iterator<Item = f64>, is_higher: fn(f64, f64) -> bool) -> Vec<f64> {
    let mut summits = Vec::<(f64, f64)>::new();
    let pass = |value: f64| {
        let mut lowest = value;
        while let Some((_, pass)) = summits.pop_if(|(summit, _)| !is_higher(*summit, value)) {
            lowest = lowest.min(pass);
        }
        summits.push((value, lowest));
        lowest
    };
    signal.map(pass).collect()
}

/// The centroid of the part of a peak that is above `level`. Unlike its highest point, that moves
/// smoothly. The nearest neighbours always count, so that a narrow peak is placed between points too.
fn centre(signal: &[f64], top: usize, level: f64) -> f64 {
    let level = level.min(signal[top - 1]).min(signal[top + 1]);
    let is_within = |at: &&f64| level < **at && **at <= signal[top];
    let first = top - signal[..top].iter().rev().take_while(is_within).count();
    let last = top + signal[top + 1..].iter().take_while(is_within).count();
    if last - first < 3 {
        let [left, middle, right] = [signal[top - 1], signal[top], signal[top + 1]];
        return top as f64 + (right - left) / (2.0 * (2.0 * middle - left - right));
    }
    let masses = (first..=last).map(|at| (at as f64, (signal[at] - level).powi(2)));
    let (moment, mass) =
        masses.fold((0.0, 0.0), |sum, (at, mass)| (sum.0 + at * mass, sum.1 + mass));
    if mass > 0.0 { moment / mass } else { top as f64 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn features_are_placed_between_the_points() {
        let curve = |of: fn(f64) -> f64| Vec::from_iter((0..60).map(f64::from).map(of));
        let two_peaks =
            curve(|t| (-(t - 40.7).powi(2) / 9.0).exp() + 0.2 / (1.0 + (t - 12.3).powi(2)));
        let front = curve(|t| ((t - 31.4) / 1.5).tanh());
        for (feature, curve, places) in [
            (Feature::Peaks(1), &two_peaks, &[40.7][..]),
            (Feature::Peaks(2), &two_peaks, &[12.3, 40.7]),
            (Feature::Fronts(1), &front, &[31.4]),
            (Feature::Departure(0.5), &front, &[31.4]),
        ] {
            let found = feature.find(curve).unwrap();
            assert!(found.iter().zip(places).all(|(a, b)| (a - b).abs() < 0.15), "{found:?}");
        }
        assert!(Feature::ALL.iter().all(|feature| feature.find(&[3.0; 20]).is_none()));
    }
}
