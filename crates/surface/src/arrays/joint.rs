//! A curve at several places and abscissae together.

use emcee_surrogate::{Joint, Marginal};
use nalgebra::{DMatrix, DVector};

use super::ArrayResponse;
use super::emulator::Emulator;

impl ArrayResponse {
    /// A curve's mean and covariance at some `sites`, on the output's scale. A site is the index of one
    /// of the `places` of the unit cube, and an abscissa. The curve is linear between the points of its
    /// grid, and NaN beyond them.
    ///
    /// The covariance is that of the coefficients, to first order. What they leave of each site's variance
    /// is taken to be independent.
    pub fn joint(&self, places: &[Vec<f64>], sites: &[(usize, f64)]) -> Joint {
        let Emulator { reduction, coefficients, unit, calibration, .. } = &*self.emulator;
        let position = |&(_, at): &(usize, f64)| self.layout.grid()?.position(at);
        let positions: Vec<_> = sites.iter().map(position).collect();
        let read = |values: &[f64], site: usize| {
            positions[site].map_or(f64::NAN, |at| {
                let [below, above] = [at.floor(), at.ceil()].map(|index| values[index as usize]);
                below + at.fract() * (above - below)
            })
        };
        let joints: Vec<_> = coefficients.iter().map(|of| of.posterior.joint(places)).collect();
        let (mut mean, mut variances) = (DVector::zeros(sites.len()), DVector::zeros(sites.len()));
        let mut slopes = DMatrix::zeros(sites.len(), joints.len());
        for place in 0..places.len() {
            let own = || (0..sites.len()).filter(|&site| sites[site].0 == place);
            let marginal = |of: &Joint| Marginal {
                mean: of.mean[place],
                variance: of.covariance[(place, place)],
                noise: 0.0,
            };
            let marginals: Vec<_> = joints.iter().map(marginal).collect();
            let (means, spreads) = reduction.moments(&marginals);
            own().for_each(|at| (mean[at], variances[at]) = (read(&means, at), read(&spreads, at)));

            let centres: Vec<_> = marginals.iter().map(|of| of.mean).collect();
            let unmoved = reduction.values(&centres);
            for (index, of) in marginals.iter().enumerate().filter(|(_, of)| of.variance > 0.0) {
                let (mut moved, step) = (centres.clone(), of.variance.sqrt());
                moved[index] += step;
                let moved = reduction.values(&moved);
                own().for_each(|at| {
                    slopes[(at, index)] = (read(&moved, at) - read(&unmoved, at)) / step
                });
            }
        }
        let mut covariance = DMatrix::from_fn(sites.len(), sites.len(), |a, b| {
            let term = |(index, of): (usize, &Joint)| {
                slopes[(a, index)] * slopes[(b, index)] * of.covariance[(sites[a].0, sites[b].0)]
            };
            joints.iter().enumerate().map(term).sum::<f64>()
        });
        covariance.set_diagonal(&covariance.diagonal().sup(&variances));
        Joint {
            mean: mean * *unit,
            covariance: covariance * (calibration * unit * unit),
            noise: DVector::zeros(sites.len()),
        }
    }
}
