//! A curve or a field in an export.

use std::mem;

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

/// Finds the positions that one output's arrays share, as the fit of the same runs has them.
pub(super) struct Survey<'a> {
    arrays: Arrays<'a>,
    is_wanted: bool,
    /// Those of the runs that are done or, until there is one, of the others.
    seen: Vec<Array>,
    has_done: bool,
}

impl<'a> Survey<'a> {
    /// Unless it `is_wanted`, the arrays stay whole.
    pub(super) fn of(arrays: Arrays<'a>, is_wanted: bool) -> Self {
        Self { arrays, is_wanted, seen: Vec::new(), has_done: false }
    }

    pub(super) fn note(&mut self, run: &RunRecord) {
        let is_done = run.state == "done";
        let counts =
            self.is_wanted && self.arrays.form.grid.is_none() && (is_done || !self.has_done);
        if counts && let Some(array) = self.arrays.array(run) {
            if is_done && !mem::replace(&mut self.has_done, true) {
                self.seen.clear();
            }
            self.seen.push(array);
        }
    }

    /// The arrays, with a column for each position.
    pub(super) fn finish(self) -> Arrays<'a> {
        let Self { arrays, is_wanted, seen, .. } = self;
        let layout =
            is_wanted.then(|| Layout::of(arrays.form, &Vec::from_iter(&seen)).ok()).flatten();
        if layout.as_ref().is_some_and(Layout::is_cut) {
            say(format!(
                "warning: `{}` is written only as far as every run's curve goes; `--format jsonl` has all",
                arrays.name
            ));
        }
        Arrays { layout, ..arrays }
    }
}
