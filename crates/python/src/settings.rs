//! A campaign file, and the fit of a table to it.

use std::path::PathBuf;
use std::sync::Arc;

use emcee_campaign::{Campaign, TableFile};
use emcee_space::Point;
use emcee_surface::{Dataset, Fitter, Record};
use pyo3::prelude::*;

use crate::compute::{here, on_threads};
use crate::describe;
use crate::error::invalid;
use crate::surface::Surface;

#[pyclass(frozen, module = "emcee_hpc._native")]
pub(crate) struct Settings(pub(crate) Arc<Campaign>);

#[pymethods]
impl Settings {
    /// Reads the file at `path`, or the `text` that it would have.
    #[new]
    #[pyo3(signature = (path, text = None))]
    fn new(py: Python<'_>, path: PathBuf, text: Option<String>) -> PyResult<Self> {
        let read =
            || text.map_or_else(|| Campaign::load(&path), |text| Campaign::parse(&path, &text));
        here(py, || Ok(Self(read().map_err(invalid)?.into())))
    }

    fn describe(&self) -> String {
        describe::definition(&self.0.definition()).to_string()
    }

    /// The names under which outputs' standard errors come.
    fn standard_errors(&self) -> Vec<String> {
        self.0.outputs.iter().filter_map(|output| output.noise.clone()).collect()
    }

    /// Fails unless it says what to run, and when to stop. Gives what the user should know.
    fn check_runnable(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        here(py, || self.0.runnable().map(|_| self.0.cautions.clone()).map_err(invalid))
    }

    /// The surface of a table as `emcee fit --data` reads it, and the warnings about the table.
    fn fit(&self, py: Python<'_>, name: String, table: &[u8]) -> PyResult<(Surface, Vec<String>)> {
        let (campaign, table) = (self.0.clone(), TableFile::new(name, table.into()));
        on_threads(py, campaign.sampling.threads, move || {
            let table = campaign.read_records(&table).map_err(invalid)?;
            Ok((fit(Fitter::new(campaign.definition()), table.rows, &[])?, table.warnings))
        })
    }
}

/// The surface that `emcee fit` would save.
pub(crate) fn fit(mut fitter: Fitter, results: Vec<Record>, failed: &[Point]) -> PyResult<Surface> {
    let definition = fitter.surface().definition().clone();
    let dataset = Dataset::new(&definition, results);
    if dataset.usable().is_empty() {
        return Err(invalid("there are no results to fit"));
    }
    fitter.fit(dataset, &definition.every_output()).map_err(invalid)?;
    fitter.map_costs();
    fitter.map_failures(failed);
    Ok(Surface(fitter.surface().clone().without_warm_start()))
}
