//! A curve or a field in an export.

use emcee_array::{Archive, Array, Fault, Form, Layout, Summary};
use emcee_protocol::RunRecord;
use serde_json::Value;

use crate::output::say;

/// One output's arrays, which stay on disk until each is written.
pub(super) struct Arrays<'a> {
    name: &'a str,
    form: &'a Form,
    archive: &'a Archive,
    /// `None` for the form in which a worker sends them, or if there are none.
    layout: Option<Layout>,
}

impl<'a> Arrays<'a> {
    /// Each in one cell, with every value as it came.
    pub(super) fn whole(name: &'a str, form: &'a Form, archive: &'a Archive) -> Self {
        Self { name, form, archive, layout: None }
    }

    /// The same with a column for each position, as the fit of `runs` has them.
    pub(super) fn spread(self, runs: &[RunRecord]) -> Self {
        let of_runs = |is_wanted: fn(&RunRecord) -> bool| -> Vec<_> {
            runs.iter().filter(|run| is_wanted(run)).filter_map(|run| self.array(run)).collect()
        };
        let arrays = Some(of_runs(|run| run.state == "done")).filter(|done| !done.is_empty());
        let arrays = arrays.unwrap_or_else(|| of_runs(|_| true));
        let layout = Layout::of(self.form, &arrays.iter().collect::<Vec<_>>()).ok();
        if layout.as_ref().is_some_and(Layout::is_cut) {
            say(format!(
                "warning: `{}` is written only as far as every run's curve goes; `--format jsonl` has all",
                self.name
            ));
        }
        Self { layout, ..self }
    }

    pub(super) fn headings(&self) -> Vec<String> {
        let of_layout = |layout: &Layout| {
            (0..layout.len()).map(|at| layout.heading(at, &self.form.columns)).collect()
        };
        self.layout.as_ref().map_or_else(|| vec![self.name.to_owned()], of_layout)
    }

    /// A run's cells, which are null if it has nothing to put in them.
    pub(super) fn cells(&self, run: &RunRecord) -> Vec<Value> {
        let cells = |array: Array| match &self.layout {
            Some(layout) => Ok(layout.values(&array)?.into_iter().map(Value::from).collect()),
            None => Ok(vec![array.to_json()?]),
        };
        let warn = |fault: &Fault| {
            say(format!(
                "warning: run {} is written without `{}`, which {fault}",
                run.id, self.name
            ))
        };
        let cells = self.array(run).and_then(|array| cells(array).inspect_err(warn).ok());
        cells.unwrap_or_else(|| vec![Value::Null; self.layout.as_ref().map_or(1, Layout::len)])
    }

    fn array(&self, run: &RunRecord) -> Option<Array> {
        Some(self.archive.get(Summary::from_json(run.outputs.as_ref()?.get(self.name)?)?))
    }
}
