//! What the risk of a failure does to a ranking.

/// What a run at each place is worth, as a share of what it would be if runs never failed.
///
/// The variance keeps growing where no result comes, so the share has to fall far faster than the
/// chance of a result. It falls with the risk beyond that of the safer places, which no choice avoids.
pub(crate) fn discounts(chances: &[f64]) -> Vec<f64> {
    const TOLERATED: f64 = 0.05;

    let mut sorted = chances.to_vec();
    sorted.sort_by(f64::total_cmp);
    let unavoidable = sorted.get(sorted.len() / 10).copied().unwrap_or(0.0);
    let discount = |chance: &f64| {
        (-((chance - unavoidable).max(0.0) / (TOLERATED + unavoidable)).powi(2)).exp()
    };
    chances.iter().map(discount).collect()
}
