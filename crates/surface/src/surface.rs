//! What one fit believes.

use std::sync::Arc;

use emcee_space::Point;

use crate::{CostMap, Dataset, Definition, FailureMap, Response, Validation};

/// A campaign's outputs as fitted functions of its inputs, with the results behind them.
///
/// It never changes, so any thread may ask it while the next one is fitted. Cloning is cheap.
#[derive(Clone)]
pub struct Surface {
    pub(crate) definition: Arc<Definition>,
    pub(crate) dataset: Arc<Dataset>,
    /// For each output.
    pub(crate) responses: Vec<Option<Response>>,
    pub(crate) costs: Option<CostMap>,
    pub(crate) failures: Option<FailureMap>,
    pub(crate) made_by: Arc<str>,
}

impl Surface {
    /// One with no results.
    pub(crate) fn empty(definition: Arc<Definition>) -> Self {
        Self {
            responses: vec![None; definition.outputs.len()],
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

    /// The fit of an output. `None` if nobody asked for it.
    pub fn response(&self, output: usize) -> Option<&Response> {
        self.responses.get(output)?.as_ref()
    }

    /// The outputs that are fitted, each with its index.
    pub fn responses(&self) -> impl Iterator<Item = (usize, &Response)> {
        self.responses.iter().flatten().map(|response| (response.index, response))
    }

    /// Whether every output is fitted.
    pub fn is_complete(&self) -> bool {
        self.responses.iter().all(Option::is_some)
    }

    /// Whether it has the very same fits as `other`, and so took no fitting to come from it.
    pub fn has_fits_of(&self, other: &Self) -> bool {
        let fits = |surface: &Self| {
            Vec::from_iter(surface.responses().map(|(_, of)| Arc::as_ptr(&of.posterior).addr()))
        };
        fits(self) == fits(other)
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
            self.responses().filter_map(|(_, of)| of.validation?.caveat(&of.output().name));
        self.dataset.caveats(&self.definition).into_iter().chain(of_outputs).collect()
    }

    /// The version of emcee that fitted it.
    pub fn made_by(&self) -> &str {
        &self.made_by
    }

    /// The same, with the cross-validated error of each output that is fitted.
    #[must_use]
    pub fn with_validations(mut self, validations: impl IntoIterator<Item = Validation>) -> Self {
        for (response, validation) in self.responses.iter_mut().flatten().zip(validations) {
            response.validation = Some(validation);
        }
        self
    }

    /// The same, with the fits of these outputs alone.
    #[must_use]
    pub fn only(mut self, outputs: &[usize]) -> Self {
        self.responses
            .iter_mut()
            .for_each(|of| drop(of.take_if(|of| !outputs.contains(&of.index))));
        self
    }

    /// The same, less what only a further fit has a use for. That can be most of a file.
    #[must_use]
    pub fn without_warm_start(mut self) -> Self {
        self.responses.iter_mut().flatten().for_each(|response| response.warm_start = None);
        self
    }
}
