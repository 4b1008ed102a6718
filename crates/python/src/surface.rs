//! A fitted surface. An output is named by its index.

use std::path::{Path, PathBuf};

use emcee_campaign::TableFile;
use emcee_dashboard::{Description, Report};
use emcee_space::{Point, Space};
use emcee_surface::Named;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::Value;

use crate::compute::{for_points, here, on_all_cores};
use crate::error::{invalid, of_file};
use crate::numbers::{Numbers, room};
use crate::points::{self, from_rows, strays, to_rows};
use crate::predict::Fit;
use crate::settings::Settings;
use crate::{describe, questions};

/// The bytes of a matrix of [points](crate::points).
type Rows = PyBackedBytes;
/// Lists of numbers, and a warning if any point is outside the space.
type Answer = PyResult<(Vec<Numbers>, Option<String>)>;

#[pyclass(frozen, module = "emcee_hpc._native")]
pub(crate) struct Surface(pub(crate) emcee_surface::Surface);

#[pymethods]
impl Surface {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let load =
            move || emcee_surface::Surface::load(&path).map_err(|error| of_file(&path, error));
        on_all_cores(py, load).map(Self)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        let surface = || emcee_surface::Surface::from_bytes(bytes);
        here(py, || surface().map_err(|error| of_file(Path::new("the pickle"), error))).map(Self)
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        here(py, || self.0.to_bytes().map_err(|error| of_file(Path::new("a pickle"), error)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        if has_content && !emcee_surface::Surface::is_file(&path) {
            let message = format!("that would overwrite {}, which is no surface", path.display());
            return Err(pyo3::exceptions::PyFileExistsError::new_err(message));
        }
        here(py, || self.0.save(&path).map_err(|error| of_file(&path, error)))
    }

    fn describe(&self, py: Python<'_>) -> PyResult<String> {
        here(py, || Ok(describe::surface(&self.0).to_string()))
    }

    /// The abscissae of a curve, or the names of a field's components.
    fn labels(&self, output: usize) -> Vec<String> {
        self.0.array(output).map_or(Vec::new(), |array| array.labels())
    }

    /// The fitted results' points, and their outputs as the rows of another matrix.
    fn results(&self) -> (Numbers, Numbers) {
        let dataset = self.0.dataset();
        let results = || dataset.fitted().iter().map(|&row| &dataset.records()[row].result);
        let outputs = Vec::from_iter(results().flat_map(|of| of.outputs.iter().copied()));
        let points = to_rows(self.space(), results().map(|of| &of.point));
        (Numbers(points), Numbers(outputs))
    }

    /// Four lists for each output.
    fn predict(&self, py: Python<'_>, rows: Rows, outputs: Vec<usize>) -> Answer {
        self.ask_each(py, rows, outputs, |fit, points| fit.predict(points))
    }

    fn means(&self, py: Python<'_>, rows: Rows, outputs: Vec<usize>) -> Answer {
        self.ask_each(py, rows, outputs, |fit, points| Ok(vec![fit.means(points)?]))
    }

    fn slopes(&self, py: Python<'_>, rows: Rows, outputs: Vec<usize>) -> Answer {
        let model = self.0.definition().model.name();
        self.ask_each(py, rows, outputs, move |fit, points| {
            let refusal = |error| invalid(format!("with `{model}`, {error}; fit a smooth one"));
            Ok(vec![fit.slopes(points).map_err(refusal)?])
        })
    }

    fn draws(&self, py: Python<'_>, rows: Rows, output: usize, count: usize, seed: u64) -> Answer {
        self.ask_each(py, rows, vec![output], move |fit, at| Ok(vec![fit.draws(at, count, seed)?]))
    }

    fn covariance(&self, py: Python<'_>, rows: Rows, output: usize) -> Answer {
        self.ask_each(py, rows, vec![output], |fit, points| Ok(vec![fit.covariance(points)?]))
    }

    /// What a run would cost, and its chance of failing. Each is empty if there is no map of it.
    fn prospects(&self, py: Python<'_>, rows: Rows) -> Answer {
        self.ask(py, rows, |surface, points| {
            Ok([surface.cost(points), surface.failure(points)]
                .map(Option::unwrap_or_default)
                .into())
        })
    }

    fn grid(&self, py: Python<'_>, values: usize) -> PyResult<Numbers> {
        let space = self.space().clone();
        let rows = on_all_cores(py, move || {
            let points = emcee_analysis::grid(&space, values).map_err(invalid)?;
            let mut rows = room(points.size_hint().1.unwrap_or_default() * space.dims())?;
            points.for_each(|point| rows.extend(to_rows(&space, [&point])));
            Ok(rows)
        });
        rows.map(Numbers)
    }

    fn middle(&self) -> Numbers {
        Numbers(to_rows(self.space(), [&self.space().middle()]))
    }

    /// The points with the inputs that are not `held` moved to meet the equations, and whether each
    /// is then within the space.
    fn balance(
        &self,
        py: Python<'_>,
        rows: Rows,
        held: Vec<usize>,
    ) -> PyResult<(Numbers, Vec<bool>)> {
        let space = self.space();
        let balance = |point: &Point| space.balanced(point.to_vec(), |input| held.contains(&input));
        let points = here(py, || Ok(Vec::from_iter(from_rows(space, &rows)?.iter().map(balance))))?;
        let are_within = points.iter().map(|point| space.surrounds(point)).collect();
        Ok((Numbers(to_rows(space, &points)), are_within))
    }

    fn sensitivity(&self, py: Python<'_>, output: usize, pointwise: bool) -> PyResult<Numbers> {
        let surface = self.0.clone();
        let indices = move || Ok(questions::sensitivity(Fit::of(&surface, output)?, pointwise));
        on_all_cores(py, indices).map(Numbers)
    }

    fn validate(
        &self,
        py: Python<'_>,
        outputs: Vec<usize>,
        folds: usize,
        model: String,
    ) -> PyResult<String> {
        self.analyse(py, move |surface| questions::validate(surface, &outputs, folds, &model))
    }

    /// With the chances of being above and below the `thresholds`.
    fn propagate(
        &self,
        py: Python<'_>,
        output: usize,
        thresholds: [Option<f64>; 2],
    ) -> PyResult<String> {
        self.analyse(py, move |surface| questions::propagate(surface, output, thresholds))
    }

    /// To a table, which is given by its name and its bytes.
    fn calibrate(
        &self,
        py: Python<'_>,
        table: (String, Vec<u8>),
        parameters: Vec<usize>,
        discrepancy: bool,
    ) -> PyResult<String> {
        self.analyse(py, move |surface| {
            let table = TableFile::new(table.0, table.1);
            let (of, warnings) = questions::calibration(surface, &table, parameters, discrepancy)?;
            questions::calibrate(surface, &of, &warnings)
        })
    }

    /// As the `[calibration]` of its campaign says.
    fn calibrate_by(&self, py: Python<'_>, settings: &Settings) -> PyResult<String> {
        let campaign = settings.0.clone();
        self.analyse(py, move |surface| {
            let (of, warnings) = campaign.calibration().map_err(invalid)?;
            questions::calibrate(surface, of, warnings)
        })
    }

    /// By the criterion of settings that have the same outputs.
    fn best(&self, py: Python<'_>, settings: &Settings) -> PyResult<String> {
        let goal = settings.0.sampling.settings.goal().ok_or_else(|| {
            invalid("the campaign does not say what is best; ask `surface().best(objectives)`")
        })?;
        self.analyse(py, move |surface| Ok(questions::best(surface, &goal)))
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        let surface = self.0.clone();
        on_all_cores(py, move || {
            Ok(Report::new(Description::of(surface.definition()), &surface, |_| None).to_html())
        })
    }
}

impl Surface {
    fn space(&self) -> &Space {
        &self.0.definition().space
    }

    fn analyse(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&emcee_surface::Surface) -> PyResult<Value> + Send + 'static,
    ) -> PyResult<String> {
        let surface = self.0.clone();
        on_all_cores(py, move || Ok(question(&surface)?.to_string()))
    }

    fn ask(
        &self,
        py: Python<'_>,
        rows: Rows,
        question: impl FnOnce(&emcee_surface::Surface, &[Point]) -> PyResult<Vec<Vec<f64>>>
        + Send
        + 'static,
    ) -> Answer {
        let surface = self.0.clone();
        let (lists, warning) = for_points(py, points::count(self.space(), &rows), move || {
            let space = &surface.definition().space;
            let points = from_rows(space, &rows)?;
            Ok((question(&surface, &points)?, strays(space, &points)))
        })?;
        Ok((lists.into_iter().map(Numbers).collect(), warning))
    }

    fn ask_each(
        &self,
        py: Python<'_>,
        rows: Rows,
        outputs: Vec<usize>,
        question: impl Fn(Fit<'_>, &[Point]) -> PyResult<Vec<Vec<f64>>> + Send + 'static,
    ) -> Answer {
        self.ask(py, rows, move |surface, points| {
            let mut lists = Vec::new();
            for output in outputs {
                lists.extend(question(Fit::of(surface, output)?, points)?);
            }
            Ok(lists)
        })
    }
}
