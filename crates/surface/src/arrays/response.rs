//! A curve's or a field's part of a surface.

use std::sync::Arc;

use emcee_array::{Form, Layout};
use emcee_space::{Point, Space};
use emcee_surrogate::{Marginal, Posterior, Prediction};

use super::emulator::{Emulator, Pooled};
use super::fit::fit;
use super::reduction::mean;
use crate::response::unscaled;
use crate::{Dataset, Definition, Error, Output, Record, Validation};

/// A curve or a field as a fitted function of the inputs. Cloning is cheap.
#[derive(Clone)]
pub struct ArrayResponse {
    pub(crate) definition: Arc<Definition>,
    pub(crate) index: usize,
    pub(crate) form: Form,
    pub(crate) layout: Layout,
    pub(crate) emulator: Arc<Emulator>,
    pub(crate) validation: Option<Validation>,
}

impl ArrayResponse {
    /// `None` if the output is no array, or no result has it.
    pub(crate) fn fit(
        definition: &Arc<Definition>,
        dataset: &Dataset,
        index: usize,
        seed: u64,
    ) -> Result<Option<Self>, Error> {
        let form = definition.outputs[index].form.clone();
        let Some((form, layout)) = form.zip(dataset.layout(definition, index)?) else {
            return Ok(None);
        };
        let emulator = Arc::new(fit(definition, dataset, index, &layout, seed)?);
        Ok(Some(Self {
            definition: definition.clone(),
            index,
            form,
            layout,
            emulator,
            validation: None,
        }))
    }

    /// The output that it is of.
    pub fn output(&self) -> &Output {
        &self.definition.outputs[self.index]
    }

    /// What the campaign declares of that.
    pub fn form(&self) -> &Form {
        &self.form
    }

    /// The inputs.
    pub fn space(&self) -> &Space {
        &self.definition.space
    }

    /// The positions at which it predicts.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Each position's abscissa, or the name of each component of a field.
    pub fn labels(&self) -> Vec<String> {
        (0..self.layout.len()).map(|at| self.layout.label(at, &self.form.columns)).collect()
    }

    /// For each point in turn, a prediction at each position. The intervals count what the basis
    /// leaves out.
    ///
    /// On a log scale the mean is geometric, and the standard deviation holds to first order.
    pub fn predict(&self, points: &[Point]) -> impl Iterator<Item = Vec<Prediction>> + use<'_> {
        self.predict_in_cube(&self.definition.places(points))
    }

    /// The same at places of the unit cube.
    pub fn predict_in_cube(
        &self,
        places: &[Vec<f64>],
    ) -> impl Iterator<Item = Vec<Prediction>> + use<'_> {
        let (Emulator { reduction, unit, calibration, .. }, scale) =
            (&*self.emulator, self.output().scale);
        let predict = move |coefficients: Vec<Marginal>| {
            let (means, variances) = reduction.moments(&coefficients);
            let at_position = |(mean, variance): (f64, f64)| {
                let Prediction { mean, sd, q05, q95 } =
                    Prediction::normal(mean, calibration * variance);
                let [mean, sd, q05, q95] = [mean, sd, q05, q95].map(|number| number * unit);
                unscaled(Prediction { mean, sd, q05, q95 }, scale)
            };
            means.into_iter().zip(variances).map(at_position).collect()
        };
        self.emulator
            .ask(places, |posterior, places| posterior.marginals(places))
            .into_iter()
            .map(predict)
    }

    /// The models of its coefficients on the unit cube, which are taken to be independent.
    pub fn coefficients(&self) -> impl Iterator<Item = &dyn Posterior> {
        self.emulator.coefficients.iter().map(|of| &*of.posterior)
    }

    /// The array for a draw of those, whose means are `centres`. What the basis leaves out is drawn
    /// for each position by itself, with a standard `normal` number.
    pub fn compose(
        &self,
        centres: &[f64],
        draw: &[f64],
        mut normal: impl FnMut() -> f64,
    ) -> Vec<f64> {
        let Emulator { reduction, unit, calibration, .. } = &*self.emulator;
        let widened =
            |(centre, drawn): (&f64, &f64)| centre + calibration.sqrt() * (drawn - centre);
        let coefficients = Vec::from_iter(centres.iter().zip(draw).map(widened));
        let values = reduction
            .values_with(&coefficients, |left_out| (calibration * left_out).sqrt() * normal());
        values.into_iter().map(|value| self.output().scale.invert(value * unit)).collect()
    }

    /// What a result has at each position. `None` if it lacks this output.
    pub fn values_of(&self, record: &Record) -> Result<Option<Vec<f64>>, Error> {
        let values = record.array(self.index).map(|array| self.layout.values(array)).transpose();
        values.map_err(|fault| Error::of_array(&self.output().name, Some(record), fault))
    }

    /// How many principal components it has, and on how many landmarks its curves are aligned.
    pub fn sizes(&self) -> (usize, usize) {
        let components = self.emulator.reduction.basis.patterns.len();
        (components, self.emulator.coefficients.len() - components)
    }

    /// The cross-validated error, if that has been [worked out](crate::Surface::with_validations).
    pub fn validation(&self) -> Option<Validation> {
        self.validation
    }

    /// Whether the mean has a slope.
    pub fn has_slope(&self) -> bool {
        self.emulator.coefficients.iter().all(|of| of.posterior.has_slope())
    }

    /// At each place of the unit cube, a vector in which the mean on the output's scale is linear. Of a
    /// large field it is far shorter than that.
    pub fn coordinates(&self, places: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (reduction, mut all) =
            (&self.emulator.reduction, self.emulator.ask(places, |of, at| of.means(at)));
        if reduction.warp.is_some() {
            all.iter_mut().for_each(|coefficients| *coefficients = reduction.values(coefficients));
        }
        all
    }

    /// At each position, the mean square of some differences between [`coordinates`](Self::coordinates),
    /// as a share of the runs' variance on average over the positions.
    pub fn mean_squares(&self, differences: &[Vec<f64>]) -> Vec<f64> {
        let Emulator { reduction, total_variance, .. } = &*self.emulator;
        let of_values = |at: usize| mean(differences.iter().map(|of| of[at] * of[at]));
        let squares = match reduction.warp {
            _ if self.emulator.coefficients.is_empty() => return vec![0.0; self.layout.len()],
            Some(_) => (0..self.layout.len()).map(of_values).collect(),
            None => reduction.basis.mean_squares(differences),
        };
        squares.iter().map(|square| square / total_variance).collect()
    }

    /// The variance of the mean over some places, on average over the positions, as the same share.
    pub fn variance_of_mean(&self, places: &[Vec<f64>]) -> f64 {
        /// So many give it to a few per cent, and an aligned curve takes room at each.
        const MOST_PLACES: usize = 256;

        let mut all = self.coordinates(&places[..places.len().min(MOST_PLACES)]);
        for at in 0..all.first().map_or(0, Vec::len) {
            let centre = mean(all.iter().map(|of| of[at]));
            all.iter_mut().for_each(|of| of[at] -= centre);
        }
        mean(self.mean_squares(&all).into_iter())
    }

    /// At each place, the predictive variance on average over the positions, as the same share.
    pub fn mean_variances(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let variances = self.emulator.mean_variances(places);
        variances.iter().map(|variance| variance / self.emulator.total_variance).collect()
    }

    /// The mean square error with which it predicts a result, as the same share. `None` if the result
    /// lacks this output, or cannot be read.
    pub fn mean_square_error(&self, record: &Record) -> Option<f64> {
        let (scale, values) = (self.output().scale, self.values_of(record).ok()??);
        let predictions = self.predict(std::slice::from_ref(&record.result.point)).next()?;
        let error = |(value, at): (f64, Prediction)| {
            (scale.apply(value) - scale.apply(at.mean)) / self.emulator.unit
        };
        let squares = values.into_iter().zip(predictions).map(|pair| error(pair).powi(2));
        Some(mean(squares) / self.emulator.total_variance).filter(|share| share.is_finite())
    }

    /// The whole output as one number, for a criterion to rank points by. Its covariance is the array's
    /// on average over the positions, and its mean is the leading coefficient's. Over the `places` of
    /// the runs it has the variance 1. `None` if the output has been the same in all.
    pub fn pooled(&self, places: &[Vec<f64>]) -> Option<Arc<dyn Posterior>> {
        Some(Arc::new(Pooled::of(&self.emulator, places)?))
    }

    /// A warning, if the runs' curves have left it only a part of their range.
    pub fn caveat(&self) -> Option<String> {
        let (first, last) = self.layout.grid().filter(|_| self.layout.is_cut())?.ends();
        Some(format!(
            "`{}` is predicted only from {first:?} to {last:?}, since not every run's curve goes further",
            self.output().name
        ))
    }
}
