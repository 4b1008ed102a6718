//! A campaign's state folder, read and steered as the command line does it.

use std::path::PathBuf;
use std::sync::Arc;

use emcee_array::{Archive, Summary};
use emcee_campaign::Campaign;
use emcee_master::{Error, Reader, Reading, Source};
use emcee_protocol::{Budget, NewPoint, RunRecord, StateDir, Steering, Values, parse_json};
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::compute::on_threads;
use crate::error::{failed, invalid, of_master};
use crate::settings::{Settings, fit};
use crate::surface::Surface;

#[pyclass(frozen, module = "emcee_hpc._native")]
pub(crate) struct State {
    campaign: Arc<Campaign>,
    folder: StateDir,
}

/// A [`Steering`], as the package writes it.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Pause,
    Resume,
    Add(Values),
    Cancel(u64),
    Retry(u64),
    Budget(u32),
    Exclude(u64),
    Include(u64),
}

#[pymethods]
impl State {
    #[new]
    fn new(settings: &Settings, folder: PathBuf) -> Self {
        Self { campaign: settings.0.clone(), folder: StateDir::new(folder) }
    }

    /// Makes the folder, and gives the path of the master's log.
    fn prepare(&self) -> PyResult<PathBuf> {
        emcee_master::open_log(&self.folder).map(|(_, path)| path).map_err(of_master)
    }

    fn exists(&self) -> bool {
        Reader::new(&self.campaign, &self.folder).is_ok()
    }

    fn has_master(&self) -> bool {
        Reader::new(&self.campaign, &self.folder).is_ok_and(|reader| reader.has_master())
    }

    /// Fails if the settings no longer fit the runs.
    fn check_fit(&self, py: Python<'_>) -> PyResult<()> {
        self.read(py, async |reader| reader.check_fit().await.map(drop).map_err(of_master))
    }

    fn status(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, async |reader| {
            Ok(json!(reader.extended_status().await.map_err(of_master)?.value).to_string())
        })
    }

    /// Every run with its curves and fields, and a warning if the list may be out of date.
    fn runs(&self, py: Python<'_>) -> PyResult<(String, Option<String>)> {
        self.read(py, async |reader| {
            let (mut runs, warning) = with_caveat(reader.runs().await)?;
            runs.iter_mut().try_for_each(|run| fill_in_arrays(run, &reader.archive()))?;
            Ok((json!(runs).to_string(), warning))
        })
    }

    fn surface(&self, py: Python<'_>) -> PyResult<(Surface, Option<String>)> {
        self.read(py, async |reader| {
            let (evidence, warning) = with_caveat(reader.evidence().await)?;
            Ok((fit(reader.fitter(), evidence.results, &evidence.failed)?, warning))
        })
    }

    fn log(&self, py: Python<'_>, run: u64) -> PyResult<String> {
        self.read(py, async move |reader| {
            let log = reader.log(run, 0).await.map_err(of_master)?;
            log.map(|log| log.text).ok_or_else(|| invalid(format!("there is no run {run}")))
        })
    }

    fn dashboard(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, async |reader| reader.dashboard_link().await.map_err(of_master))
    }

    /// Gives for each order why it was refused, if it was.
    fn steer(&self, py: Python<'_>, orders: &str) -> PyResult<Vec<Option<String>>> {
        let orders: Vec<Order> = parse_json(orders).map_err(invalid)?;
        let steerings = Vec::from_iter(orders.into_iter().map(Steering::from));
        // So that a table with one bad row adds none.
        for steering in &steerings {
            if let Steering::Add(point) = steering {
                self.campaign.chosen_point(&point.inputs).map_err(invalid)?;
            }
        }
        self.read(py, async move |reader| {
            let outcomes = reader.steer(&steerings).await.map_err(of_master)?.value;
            Ok(outcomes.into_iter().map(Result::err).collect())
        })
    }

    /// Makes runs with `simulate` until the campaign or its master ends, and says how many.
    fn work(&self, name: String, simulate: &Bound<'_, PyAny>, most: usize) -> PyResult<usize> {
        crate::work::work(&self.folder, name, simulate, most, || self.has_master())
    }
}

impl State {
    fn read<T: Send + 'static>(
        &self,
        py: Python<'_>,
        ask: impl AsyncFnOnce(Reader<'_>) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let (campaign, folder) = (self.campaign.clone(), self.folder.clone());
        on_threads(py, campaign.sampling.threads, move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            runtime.block_on(ask(Reader::new(&campaign, &folder).map_err(of_master)?))
        })
    }
}

impl From<Order> for Steering {
    fn from(order: Order) -> Self {
        match order {
            Order::Pause => Self::Pause,
            Order::Resume => Self::Resume,
            Order::Add(inputs) => Self::Add(NewPoint { inputs }),
            Order::Cancel(run) => Self::Cancel(run),
            Order::Retry(run) => Self::Retry(run),
            Order::Budget(runs) => Self::Budget(Budget { runs }),
            Order::Exclude(run) => Self::Exclude(run),
            Order::Include(run) => Self::Include(run),
        }
    }
}

fn with_caveat<T>(reading: Result<Reading<T>, Error>) -> PyResult<(T, Option<String>)> {
    let Reading { value, source } = reading.map_err(of_master)?;
    let Source::Snapshot { host, as_of } = source else { return Ok((value, None)) };
    let caveat =
        format!("the master on {host} is out of reach; this is its snapshot of {as_of:.0}");
    Ok((value, Some(caveat)))
}

/// Puts each curve and field in place of its summary.
fn fill_in_arrays(run: &mut RunRecord, archive: &Archive) -> PyResult<()> {
    for (name, json) in run.outputs.iter_mut().flatten() {
        if let Some(summary) = Summary::from_json(json) {
            let whole: Result<Value, _> = archive.get(summary).to_json();
            *json =
                whole.map_err(|fault| failed(format!("in run {}, `{name}` {fault}", run.id)))?;
        }
    }
    Ok(())
}
