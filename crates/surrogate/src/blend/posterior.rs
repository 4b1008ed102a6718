//! The members' posteriors, mixed.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::members;
use crate::gp::Conditioned;
use crate::numeric::mixture::{mix, weighted_mean};
use crate::saved::{self, Component, Ensemble, State, require};
use crate::{
    Axis, Extent, InvalidModel, Joint, Marginal, PointTable, Posterior, Region, SavedModel,
};

pub(super) struct Share {
    pub(super) name: &'static str,
    pub(super) weight: f64,
    pub(super) posterior: Arc<dyn Posterior>,
}

/// Its covariance is that of the mixture, so it includes the members' disagreement.
pub(crate) struct Mixed {
    pub(super) shares: Vec<Share>,
    /// Multiplies every covariance but the noise.
    pub(super) calibration: f64,
    pub(super) regions: Vec<Region>,
    pub(super) r_squared: Option<f64>,
    /// Of the logarithm of the variance that the simulator reports, which the members leave out.
    pub(super) reported_noise: Option<Conditioned>,
}

impl Mixed {
    fn reported_noise(&self, points: &[Vec<f64>]) -> Vec<f64> {
        match &self.reported_noise {
            Some(map) => map.means(points).into_iter().map(f64::exp).collect(),
            None => vec![0.0; points.len()],
        }
    }

    fn ask<T: Send>(&self, question: impl Fn(&dyn Posterior) -> T + Sync) -> Vec<(f64, T)> {
        self.shares.par_iter().map(|share| (share.weight, question(&*share.posterior))).collect()
    }
}

impl Posterior for Mixed {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let answers = self.ask(|member| member.marginals(points));
        let mixed = (0..points.len())
            .map(|row| mix(answers.iter().map(|(weight, own)| (*weight, own[row]))));
        let finish = |(Marginal { mean, variance, noise }, reported): (_, f64)| Marginal {
            mean,
            variance: self.calibration * variance,
            noise: noise + reported,
        };
        mixed.zip(self.reported_noise(points)).map(finish).collect()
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
            (DMatrix::zeros(count, count), DVector::from(self.reported_noise(points)), Vec::new());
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

    fn r_squared(&self) -> Option<f64> {
        self.r_squared
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        let component = |Share { name, weight, posterior }: &Share| {
            Some(Component {
                name: (*name).into(),
                weight: *weight,
                model: posterior.save(table)?.0,
            })
        };
        let extent = |extent: &Extent| match extent.clone() {
            Extent::Between(low, high) => saved::Extent::Between(low, high),
            Extent::Only(label) => saved::Extent::Only(label),
            Extent::Except(labels) => saved::Extent::Except(labels),
        };
        Some(SavedModel(State::Ensemble(Ensemble {
            components: self.shares.iter().map(component).collect::<Option<_>>()?,
            calibration: self.calibration,
            r_squared: self.r_squared,
            regions: self.regions.iter().map(|each| each.iter().map(extent).collect()).collect(),
            reported_noise: self.reported_noise.as_ref().map(|map| Box::new(map.saved(table))),
        })))
    }
}

pub(crate) fn restore(
    Ensemble { components, calibration, regions, r_squared, reported_noise }: Ensemble,
    axes: &[Axis],
    table: &PointTable,
) -> Result<Mixed, InvalidModel> {
    let total: f64 = components.iter().map(|component| component.weight).sum();
    require((total - 1.0).abs() < 1e-9, "an ensemble's weights do not add up to 1")?;
    let are_whole = regions.iter().all(|region| region.len() == axes.len());
    require(are_whole, "a region does not match the inputs")?;
    let share = |component: Component| {
        let known = members::names().find(|name| *name == component.name);
        let name = known.ok_or(InvalidModel("an ensemble has a component of no known kind"))?;
        let posterior = SavedModel(component.model).restore(axes, table)?.into();
        Ok(Share { name, weight: component.weight, posterior })
    };
    let extent = |extent| match extent {
        saved::Extent::Between(low, high) => Extent::Between(low, high),
        saved::Extent::Only(label) => Extent::Only(label),
        saved::Extent::Except(labels) => Extent::Except(labels),
    };
    let reported_noise = reported_noise.map(|map| Conditioned::restore(*map, axes, table));
    Ok(Mixed {
        reported_noise: reported_noise.transpose()?,
        shares: components.into_iter().map(share).collect::<Result<_, _>>()?,
        calibration,
        r_squared,
        regions: regions.into_iter().map(|each| each.into_iter().map(extent).collect()).collect(),
    })
}
