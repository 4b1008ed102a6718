//! The members' posteriors, mixed.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::numeric::mixture::{mix, weighted_mean};
use crate::{Joint, Marginal, Posterior, Region};

pub(super) struct Share {
    pub(super) name: &'static str,
    pub(super) weight: f64,
    pub(super) posterior: Arc<dyn Posterior>,
}

/// Its covariance is that of the mixture, so it includes the members' disagreement.
pub(super) struct Mixed {
    pub(super) shares: Vec<Share>,
    /// Multiplies every covariance but the noise.
    pub(super) calibration: f64,
    pub(super) regions: Vec<Region>,
}

impl Mixed {
    fn ask<T: Send>(&self, question: impl Fn(&dyn Posterior) -> T + Sync) -> Vec<(f64, T)> {
        self.shares.par_iter().map(|share| (share.weight, question(&*share.posterior))).collect()
    }
}

impl Posterior for Mixed {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let answers = self.ask(|member| member.marginals(points));
        let mixed = (0..points.len())
            .map(|row| mix(answers.iter().map(|(weight, own)| (*weight, own[row]))));
        mixed
            .map(|mixed| Marginal { variance: self.calibration * mixed.variance, ..mixed })
            .collect()
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let answers = self.ask(|member| member.means(points));
        (0..points.len())
            .map(|row| weighted_mean(answers.iter().map(|(weight, own)| (*weight, own[row]))))
            .collect()
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let count = points.len();
        let (mut covariance, mut noise, mut means) =
            (DMatrix::zeros(count, count), DVector::zeros(count), Vec::new());
        // Two at a time, since each may take a hundred megabytes.
        for pair in self.shares.chunks(2) {
            let joints: Vec<_> = pair
                .par_iter()
                .map(|share| (share.weight, share.posterior.joint(points)))
                .collect();
            for (weight, joint) in joints {
                covariance += joint.covariance * (weight * self.calibration);
                noise += joint.noise * weight;
                means.push((weight, joint.mean));
            }
        }
        let mean = DVector::from_fn(count, |row, _| {
            weighted_mean(means.iter().map(|(weight, own)| (*weight, own[row])))
        });
        for (weight, own) in means {
            let apart = (own - &mean) * (weight * self.calibration).sqrt();
            covariance.ger(1.0, &apart, &apart, 1.0);
        }
        Joint { mean, covariance, noise }
    }

    fn regions(&self) -> Vec<Region> {
        self.regions.clone()
    }

    fn members(&self) -> Vec<(&'static str, f64)> {
        self.shares.iter().map(|share| (share.name, share.weight)).collect()
    }
}
