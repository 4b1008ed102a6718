//! A Gaussian process as it is saved: its kind, its hyperparameters and its results.

use super::{Conditioned, Results};
use crate::gp::basis::Layout;
use crate::gp::structure::{Recipe, Structure};
use crate::numeric::covariance::Shape;
use crate::saved::{Correlation, Gp, require};
use crate::{Axis, Data, InvalidModel, PointTable};

/// No recipe has nearly so many, and each costs memory.
const MOST_FRONTS: usize = 16;

impl Conditioned {
    pub(crate) fn saved(&self, table: &mut PointTable) -> Gp {
        let (recipe, results) = (self.structure.recipe, &self.results);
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
            additive: recipe.additive,
            noisy: self.structure.noise.is_some(),
            heteroscedastic: recipe.heteroscedastic,
            warped_output: recipe.warps,
            constant_variance: self.structure.of_constant,
            hyperparameters: self.parameters.clone(),
            rows: table.insert(results.points.iter().cloned()),
            values: results.values.clone(),
            variances: results.doubts.clone(),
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
            additive: saved.additive,
            heteroscedastic: saved.heteroscedastic,
            warps: saved.warped_output,
        };
        let (points, values) = (table.get(&saved.rows, axes.len())?, saved.values);
        let data = Data { axes, points: &points, values: &values };
        let has_variances = saved.variances.as_ref().is_none_or(|each| each.len() == values.len());
        require(
            data.check().and(data.check_categories()).is_ok() && has_variances,
            "a Gaussian process's results do not match its points",
        )?;
        require(recipe.fronts <= MOST_FRONTS, "a Gaussian process has too many fronts")?;
        let mut structure = Structure::new(recipe, Layout::of(data), saved.noisy);
        structure.of_constant = saved.constant_variance;
        let parameters = saved.hyperparameters;
        require(
            parameters.len() == structure.start.len() && parameters.iter().all(|x| x.is_finite()),
            "a Gaussian process's hyperparameters do not match its kernel",
        )?;
        Ok(Self::on(structure, parameters, Results { points, values, doubts: saved.variances }))
    }
}
