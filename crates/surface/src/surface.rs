//! What one fit believes.

use std::sync::Arc;

use emcee_space::Point;

use crate::{ArrayResponse, CostMap, Dataset, Definition, FailureMap, Response, Validation};

/// A campaign's outputs as fitted functions of its inputs, with the results behind them.
///
/// It never changes, so any thread may ask it while the next one is fitted. Cloning is cheap.
#[derive(Clone)]
pub struct Surface {
    pub(crate) definition: Arc<Definition>,
    pub(crate) dataset: Arc<Dataset>,
    /// For each output, in the one or the other.
    pub(crate) responses: Vec<Option<Response>>,
    pub(crate) arrays: Vec<Option<ArrayResponse>>,
    pub(crate) costs: Option<CostMap>,
    pub(crate) failures: Option<FailureMap>,
    pub(crate) made_by: Arc<str>,
}

impl Surface {
    /// One with no results.
    pub(crate) fn empty(definition: Arc<Definition>) -> Self {
        Self {
            responses: vec![None; definition.outputs.len()],
            arrays: vec![None; definition.outputs.len()],
            definition,
            dataset: Arc::default(),
            costs: None,
            failures: None,
            made_by: env!("CARGO_PKG_VERSION").into(),
        }
    }

    /// What it is of, and how it was fitted.
    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    /// The results, and which of them were fitted.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// How many results it knows of, outliers included.
    pub fn results(&self) -> usize {
        self.dataset.records().len()
    }

    /// The fit of an output that is one number. `None` if nobody asked for it, or no result has it.
    pub fn response(&self, output: usize) -> Option<&Response> {
        self.responses.get(output)?.as_ref()
    }

    /// The outputs of that kind that are fitted, each with its index.
    pub fn responses(&self) -> impl Iterator<Item = (usize, &Response)> {
        self.responses.iter().flatten().map(|response| (response.index, response))
    }

    /// The same as [`response`](Self::response), for a curve or a field.
    pub fn array(&self, output: usize) -> Option<&ArrayResponse> {
        self.arrays.get(output)?.as_ref()
    }

    /// The curves and fields that are fitted, each with its index.
    pub fn arrays(&self) -> impl Iterator<Item = (usize, &ArrayResponse)> {
        self.arrays.iter().flatten().map(|response| (response.index, response))
    }

    /// Whether an output of any kind is fitted.
    pub fn has_fit(&self, output: usize) -> bool {
        self.response(output).is_some() || self.array(output).is_some()
    }

    /// The indices of the outputs that are fitted.
    pub fn fitted_outputs(&self) -> Vec<usize> {
        (0..self.responses.len()).filter(|&output| self.has_fit(output)).collect()
    }

    /// Whether every output is fitted.
    pub fn is_complete(&self) -> bool {
        self.fitted_outputs().len() == self.responses.len()
    }

    /// Whether it has the very same fits as `other`, and so took no fitting to come from it.
    pub fn has_fits_of(&self, other: &Self) -> bool {
        let fits = |surface: &Self| {
            let of_arrays = surface.arrays().map(|(_, of)| Arc::as_ptr(&of.emulator).addr());
            let of_numbers = surface.responses().map(|(_, of)| Arc::as_ptr(&of.posterior).addr());
            Vec::from_iter(of_numbers.chain(of_arrays))
        };
        fits(self) == fits(other)
    }

    /// An output's cross-validated error, if that has been [worked out](Self::with_validations).
    pub fn validation(&self, output: usize) -> Option<Validation> {
        self.response(output).map_or_else(|| self.array(output)?.validation, |of| of.validation)
    }

    /// The map of what runs cost. `None` if too few costs are known.
    pub fn cost_map(&self) -> Option<&CostMap> {
        self.costs.as_ref()
    }

    /// The map of where runs fail. `None` if none has.
    pub fn failure_map(&self) -> Option<&FailureMap> {
        self.failures.as_ref()
    }

    /// What a run would cost at each point.
    pub fn cost(&self, points: &[Point]) -> Option<Vec<f64>> {
        Some(self.cost_map()?.at(&self.definition.places(points)))
    }

    /// The chance that a run fails, at each point.
    pub fn failure(&self, points: &[Point]) -> Option<Vec<f64>> {
        Some(self.failure_map()?.at(&self.definition.places(points)))
    }

    /// What a user must know before trusting it, apart from the outliers.
    pub fn caveats(&self) -> Vec<String> {
        let of_outputs =
            self.fitted_outputs().into_iter().flat_map(|output| self.caveats_of(output));
        self.dataset.caveats(&self.definition).into_iter().chain(of_outputs).collect()
    }

    /// Those of them that are about the fit of one output.
    pub fn caveats_of(&self, output: usize) -> impl Iterator<Item = String> + use<> {
        let models_own = || self.response(output)?.posterior.r_squared();
        let r_squared = self.validation(output).map(|of| of.r_squared).or_else(models_own);
        let of_errors = r_squared
            .and_then(|of| crate::validation::caveat(&self.definition.outputs[output].name, of));
        of_errors.into_iter().chain(self.array(output).and_then(ArrayResponse::caveat))
    }

    /// The version of emcee that fitted it.
    pub fn made_by(&self) -> &str {
        &self.made_by
    }

    /// The same, with the cross-validated error of each output that is fitted.
    #[must_use]
    pub fn with_validations(mut self, validations: impl IntoIterator<Item = Validation>) -> Self {
        for (output, validation) in self.fitted_outputs().into_iter().zip(validations) {
            let validation = Some(validation).filter(|of| of.results > 0);
            self.responses[output].iter_mut().for_each(|of| of.validation = validation);
            self.arrays[output].iter_mut().for_each(|of| of.validation = validation);
        }
        self
    }

    /// The same, with the fits of these outputs alone.
    #[must_use]
    pub fn only(mut self, outputs: &[usize]) -> Self {
        for output in (0..self.responses.len()).filter(|output| !outputs.contains(output)) {
            (self.responses[output], self.arrays[output]) = (None, None);
        }
        self
    }

    /// The same, less what only a further fit has a use for. That can be most of a file.
    #[must_use]
    pub fn without_warm_start(mut self) -> Self {
        self.responses.iter_mut().flatten().for_each(|response| response.warm_start = None);
        self
    }
}
