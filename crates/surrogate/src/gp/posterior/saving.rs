//! A Gaussian process as it is saved: its kind, its hyperparameters and its results.

use super::expert::{Expert, Source};
use super::{Conditioned, Process, inducing};
use crate::gp::basis::Layout;
use crate::gp::recipe::{Recipe, Warp};
use crate::gp::structure::Structure;
use crate::numeric::covariance::Shape;
use crate::saved::{Correlation, Gp, require};
use crate::{Axis, Data, InvalidModel, PointTable};

/// No recipe has nearly so many, and each costs memory.
const MOST_FRONTS: usize = 16;

impl Conditioned {
    pub(crate) fn saved(&self, table: &mut PointTable) -> Gp {
        let Process { structure, parameters, points, values, doubts, .. } = &self.process;
        let recipe = structure.recipe;
        let known = |is_latent| doubts.clone().filter(|_| structure.is_latent == is_latent);
        Gp {
            correlation: match recipe.shape {
                Shape::Gaussian => Correlation::Gaussian,
                Shape::Matern52 => Correlation::Matern52,
                Shape::Matern32 => Correlation::Matern32,
            },
            varying_variance: recipe.varying_variance,
            varying_length_scales: recipe.varying_length_scales,
            warped_inputs: recipe.bends,
            fronts: recipe.fronts,
            kinks: recipe.kinks,
            additive: recipe.additive,
            noisy: structure.noise.is_some(),
            heteroscedastic: recipe.heteroscedastic,
            warped_output: recipe.warp == Some(Warp::Asinh),
            power_of_output: recipe.warp == Some(Warp::Power),
            product: recipe.product,
            ridges: recipe.ridges,
            constant_variance: structure.of_constant,
            hyperparameters: parameters.clone(),
            rows: table.insert(points.iter().cloned()),
            values: values.clone(),
            variances: known(true),
            reported_variances: known(false),
            inducing: match &self.experts[..] {
                [Expert { source: Source::Inducing(rows), .. }] => rows.clone(),
                _ => Vec::new(),
            },
        }
    }

    pub(crate) fn restore(
        saved: Gp,
        axes: &[Axis],
        table: &PointTable,
    ) -> Result<Self, InvalidModel> {
        let recipe = Recipe {
            shape: match saved.correlation {
                Correlation::Gaussian => Shape::Gaussian,
                Correlation::Matern52 => Shape::Matern52,
                Correlation::Matern32 => Shape::Matern32,
            },
            varying_variance: saved.varying_variance,
            varying_length_scales: saved.varying_length_scales,
            bends: saved.warped_inputs,
            fronts: saved.fronts,
            kinks: saved.kinks,
            additive: saved.additive,
            heteroscedastic: saved.heteroscedastic,
            warp: match (saved.warped_output, saved.power_of_output) {
                (true, _) => Some(Warp::Asinh),
                (_, is_power) => is_power.then_some(Warp::Power),
            },
            product: saved.product,
            ridges: saved.ridges,
        };
        let (points, values) = (table.get(&saved.rows, axes.len())?, saved.values);
        let data = Data { axes, points: &points, values: &values };
        let doubts = saved.variances.as_deref().or(saved.reported_variances.as_deref());
        let has_inducing = saved.inducing.len() <= inducing::MOST_POINTS
            && saved.inducing.iter().all(|&row| row < values.len());
        let has_variances = doubts.is_none_or(|each| each.len() == values.len());
        require(
            data.check().and(data.check_categories()).is_ok() && has_variances && has_inducing,
            "a Gaussian process's results do not match its points",
        )?;
        require(
            recipe.fronts.max(recipe.kinks).max(recipe.ridges) <= MOST_FRONTS,
            "a Gaussian process has too many fronts",
        )?;
        let mut structure = Structure::new(recipe, Layout::of(data), saved.noisy);
        (structure.of_constant, structure.is_latent) =
            (saved.constant_variance, saved.variances.is_some());
        let parameters = saved.hyperparameters;
        require(
            parameters.len() == structure.start.len() && parameters.iter().all(|x| x.is_finite()),
            "a Gaussian process's hyperparameters do not match its kernel",
        )?;
        Ok(Self::on(Process::new(structure, parameters, data, doubts), saved.inducing))
    }
}
