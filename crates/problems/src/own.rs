//! Problems on the unit cube, each with a feature that real simulators have.

fn bump(x: &[f64], centre: &[f64], width: f64) -> f64 {
    let squares: f64 = x.iter().zip(centre).map(|(at, centre)| (at - centre).powi(2)).sum();
    (-squares / (2.0 * width * width)).exp()
}

/// A steep front that is not along an axis.
pub(crate) fn oblique_front(x: &[f64]) -> f64 {
    (30.0 * (x[0] + 0.6 * x[1] - 0.8)).atan() + 0.3 * (4.0 * x[1]).sin() * x[0]
}

/// Two narrow peaks on a gentle slope.
pub(crate) fn twin_peaks(x: &[f64]) -> f64 {
    bump(x, &[0.25, 0.7], 0.06) + 0.6 * bump(x, &[0.8, 0.3], 0.08) + 0.1 * (x[0] + x[1] * x[1])
}

/// The greater of two smooth responses.
pub(crate) fn crease(x: &[f64]) -> f64 {
    (x[0] * x[0] + 0.5 * x[2]).max((2.0 * x[1]).sin() - 0.4 * x[0] * x[2])
}

/// A jump at the rim of a disc.
pub(crate) fn plateau(x: &[f64]) -> f64 {
    let is_inside = (x[0] - 0.35).hypot(x[1] - 0.6) < 0.3;
    0.5 * (3.0 * x[0] + x[1]).cos() + if is_inside { 1.0 + x[1] } else { 0.0 }
}

/// Smooth, under noise that grows with the first input.
pub(crate) fn gusts(x: &[f64]) -> f64 {
    (5.0 * x[0]).sin() * (3.0 * x[1]).cos() + x[1]
}

/// A smooth product of powers, like a pressure drop.
pub(crate) fn pipe(x: &[f64]) -> f64 {
    let (flow, bore, length) = (1.0 + x[0], 1.0 + 0.5 * x[1], 1.0 + 2.0 * x[2]);
    let friction = 0.02 * (1.0 + x[3]).powf(0.25) / (flow * (1.0 + x[4])).powf(0.2);
    (40.0 * friction * length / bore + 0.5 * x[5]) * flow * flow / bore.powi(4) + 0.2 * x[6] * x[7]
}

/// A peak in three inputs, among seven that are inert.
pub(crate) fn needle(x: &[f64]) -> f64 {
    bump(&[x[1], x[4], x[8]], &[0.3, 0.6, 0.7], 0.18) + 0.2 * x[1]
}

/// Smooth, and with no result in a third of the space.
pub(crate) fn diverging(x: &[f64]) -> f64 {
    let fails = x[1] > 1.0 - x[0] * x[0];
    if fails { f64::NAN } else { (7.0 * x[0] * x[1]).sin() + (6.0 * x[0] - 2.0 * x[1]).cos() }
}

// Those that follow were kept aside while `auto` was tuned.

/// A curved front with a ridge before it, like a transonic lift.
pub(crate) fn shock(x: &[f64]) -> f64 {
    let beyond = x[0] - 0.35 - 0.25 * x[1] * x[1] - 0.1 * (3.0 * x[2]).sin();
    (0.4 + x[1])
        * (1.0 + 0.8 * (-8.0 * beyond * beyond).exp())
        * (1.0 - 0.16 * (40.0 * beyond).atan())
}

/// The amplitude of a driven oscillator: a narrow ridge that drifts with the stiffness.
pub(crate) fn resonance(x: &[f64]) -> f64 {
    let ratio = (0.3 + 1.7 * x[0]) / (0.6 + x[1]).sqrt();
    1.0 / (1.0 - ratio * ratio).hypot(2.0 * (0.06 + 0.08 * x[1]) * ratio)
}

/// A smooth response that saturates at both ends.
pub(crate) fn clipped(x: &[f64]) -> f64 {
    (2.0 * (3.0 * x[0] - 1.0).sin() * (0.3 + x[1]) - x[1]).clamp(-0.8, 0.7)
}

/// A jump along a wavy line, like a structure that snaps through.
pub(crate) fn snap(x: &[f64]) -> f64 {
    let has_snapped = x[1] > 0.3 + 0.4 * x[0] + 0.06 * (7.0 * x[0]).sin();
    if has_snapped { 1.5 - x[0] * x[1] } else { 0.6 * x[1] * (1.0 + x[0]) }
}

/// An oscillation that slows and dies away, and its noise with it.
pub(crate) fn ring_down(x: &[f64]) -> f64 {
    (-4.0 * x[0]).exp() * (14.0 * (1.0 + 8.0 * x[0]).ln()).sin()
}

/// A heavy-tailed peak in two inputs and a slope in a third, among four that are inert.
pub(crate) fn hot_spot(x: &[f64]) -> f64 {
    let distance = (x[2] - 0.65).hypot(1.5 * (x[5] - 0.3));
    1.0 / (1.0 + 150.0 * distance * distance) + 0.15 * x[0]
}

/// Smooth in twenty inputs, of falling importance.
pub(crate) fn twenty(x: &[f64]) -> f64 {
    let weighted = || x.iter().zip(1..).map(|(at, rank)| at / f64::from(rank));
    weighted().sum::<f64>().sin() + weighted().map(|part| part * part).sum::<f64>()
}
