//! Turns what was [saved](crate::saved) back into a model.

use std::sync::Arc;

use crate::draws::{Draws, Function};
use crate::forest::Forest;
use crate::gp::{Conditioned, cliff};
use crate::saved::{self, State};
use crate::{
    Axis, Classifier, InvalidModel, PointTable, Posterior, SavedModel, blend, fidelity, mars, svr,
    treed_gp,
};

impl SavedModel {
    /// The model that was saved, which predicts what that did. It costs no factorisation until it is
    /// asked. `axes` are those that it was fitted on.
    pub fn restore(
        self,
        axes: &[Axis],
        points: &PointTable,
    ) -> Result<Box<dyn Posterior>, InvalidModel> {
        let function = |saved| -> Result<Arc<dyn Function>, _> {
            Ok(match saved {
                saved::Function::Trees { steps, numbers } => {
                    Arc::new(Forest::restore(&steps, &numbers, axes)?)
                }
                saved::Function::Spline(terms) => Arc::new(mars::restore(terms, axes)?),
                saved::Function::Kernels { gamma, rows, coefficients, bias } => {
                    let results = points.get(&rows, axes.len())?;
                    Arc::new(svr::restore(gamma, &results, coefficients, bias, axes)?)
                }
            })
        };
        Ok(match self.0 {
            State::Gp(saved) => Box::new(Conditioned::restore(saved, axes, points)?),
            State::Jump(saved) => Box::new(cliff::restore(*saved, axes, points)?),
            State::Switch(saved) => Box::new(cliff::restore_switch(*saved, axes, points)?),
            State::Ensemble(saved) => Box::new(blend::restore(saved, axes, points)?),
            State::Levels(saved) => Box::new(fidelity::restore(saved, axes, points)?),
            State::Treed(saved) => treed_gp::restore(saved, axes, points)?,
            State::Draws(saved) => Box::new(Draws::restore(saved, axes, function)?),
        })
    }

    /// The same of what [`Classifier::save`] gave.
    pub fn restore_classifier(
        self,
        axes: &[Axis],
        points: &PointTable,
    ) -> Result<Classifier, InvalidModel> {
        match self.0 {
            State::Gp(saved) => {
                Ok(Classifier { latent: Conditioned::restore(saved, axes, points)? })
            }
            _ => Err(InvalidModel("a classifier is not a Gaussian process")),
        }
    }
}
