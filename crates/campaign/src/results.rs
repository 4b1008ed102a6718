//! Results by name, as workers report them and as the database holds them.
//!
//! A curve or a field is reported whole. It is then put in an archive, and its summary stands for it.

use std::io;
use std::sync::Arc;

use emcee_array::{Archive, Array, Form, Layout, Summary};
use emcee_protocol::{Values, fault_of, parse_number, with_fault};
use emcee_space::{Point, Scale};
use emcee_surface::{Detail, Observation, Record};
use serde_json::{Value as Json, json};

use crate::{Campaign, Output};

/// The outputs of one run, in the campaign's order.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    numbers: Vec<f64>,
    details: Vec<(usize, Detail)>,
    faults: Vec<String>,
}

/// One output's number, with any detail.
pub(crate) type Part = (f64, Option<Detail>);

impl Outputs {
    /// Adds the next output, or fails with why a run that needs it has no result. `None` is an output
    /// of which nothing is said.
    pub(crate) fn push(
        &mut self,
        output: &Output,
        part: Option<Result<Part, String>>,
    ) -> Result<(), String> {
        let (number, detail) = match part {
            Some(Ok(part)) => part,
            fault if output.reading.optional => {
                self.faults.extend(fault.and_then(Result::err));
                (f64::NAN, None)
            }
            Some(Err(fault)) => return Err(fault),
            None => return Err(format!("output `{}` is missing", output.name)),
        };
        self.details.extend(detail.map(|detail| (self.numbers.len(), detail)));
        self.numbers.push(number);
        Ok(())
    }

    /// Fails if it has no output at all.
    pub(crate) fn unless_empty(self) -> Result<Self, String> {
        if self.numbers.iter().any(|number| !number.is_nan()) {
            return Ok(self);
        }
        Err(self.faults.into_iter().next().unwrap_or_else(|| "every output is missing".into()))
    }

    /// What was wrong with the optional outputs that it does without.
    pub fn faults(&self) -> &[String] {
        &self.faults
    }

    /// The result of a run at `point`.
    pub fn at(self, point: Point, cost: Option<f64>) -> Record {
        let mut record = Record::from(Observation { point, outputs: self.numbers.into(), cost });
        record.details = self.details;
        record
    }
}

impl Campaign {
    /// Whether any output is a curve or a field.
    pub fn has_arrays(&self) -> bool {
        self.outputs.iter().any(|output| output.form.is_some())
    }

    /// Replaces each curve and field of a report with its summary, or with what is wrong with it.
    /// Those that can be read are kept in `archive`, if there is one.
    pub fn summarise(&self, values: &mut Values, archive: Option<&Archive>) -> io::Result<()> {
        for (name, json) in values.iter_mut().filter(|(_, json)| fault_of(json).is_none()) {
            let output = self.outputs.iter().find(|output| output.name == *name);
            let Some((output, form)) =
                output.and_then(|output| Some((output, output.form.as_ref()?)))
            else {
                if json.is_array() || json.is_object() {
                    *json = with_fault(format!(
                        "output `{name}` has several values, but is not declared a curve or a field"
                    ));
                }
                continue;
            };
            *json = match Array::from_json(json, form.kind, output.branch) {
                _ if json.is_null() => continue,
                Ok(array) => {
                    archive.map(|archive| archive.keep(&array)).transpose()?;
                    output
                        .check_array(form, &array)
                        .map_or_else(with_fault, |()| json!(array.summary()))
                }
                Err(fault) => with_fault(format!("output `{name}` {fault}")),
            };
        }
        Ok(())
    }

    /// The outputs of a stored result, or why a model could not use them. Without an `archive`, the
    /// values of its curves and fields are not to be had.
    pub fn stored_outputs(
        &self,
        values: &Values,
        archive: Option<&Archive>,
    ) -> Result<Outputs, String> {
        let mut outputs = Outputs::default();
        for output in &self.outputs {
            let json = values
                .get(&output.name)
                .filter(|json| !(json.is_null() && output.reading.optional));
            outputs.push(output, json.map(|json| output.part(json, values, archive)))?;
        }
        outputs.unless_empty()
    }

    /// The same for a report that has been [summarised](Self::summarise). It must have its standard errors.
    pub fn reported_outputs(
        &self,
        values: &Values,
        archive: Option<&Archive>,
    ) -> Result<Outputs, String> {
        let outputs = self.stored_outputs(values, archive)?;
        let mut present =
            self.outputs.iter().zip(&outputs.numbers).filter(|(_, number)| !number.is_nan());
        let lacking = present.find_map(|(output, _)| {
            let noise = output.noise.as_ref().filter(|noise| !values.contains_key(*noise))?;
            Some(format!("`{noise}`, the standard error of output `{}`, is missing", output.name))
        });
        lacking.map_or(Ok(outputs), Err)
    }

    /// The outputs of a result in order, or why a model could not use them.
    pub fn result(&self, values: &Values) -> Result<Arc<[f64]>, String> {
        Ok(self.stored_outputs(values, None)?.numbers.into())
    }

    /// A result's outputs and standard errors by name, as they are stored.
    pub fn named_result(&self, record: &Record) -> Values {
        let mut values = Values::new();
        for (index, output) in
            self.outputs.iter().enumerate().filter(|(index, _)| record.has(*index))
        {
            let number = || record.result.outputs[index].into();
            values.insert(
                output.name.clone(),
                record.array(index).map_or_else(number, |array| json!(array.summary())),
            );
            values.extend(output.noise.clone().zip(record.standard_error(index).map(Json::from)));
        }
        values
    }
}

impl Output {
    /// `values` are all of its run's.
    fn part(
        &self,
        json: &Json,
        values: &Values,
        archive: Option<&Archive>,
    ) -> Result<Part, String> {
        let name = &self.name;
        if let Some(fault) = fault_of(json) {
            return Err(fault.to_owned());
        }
        let summary = Summary::from_json(json);
        let found = || summary.as_ref().map_or_else(|| json.to_string(), Summary::to_string);
        let Some(form) = &self.form else {
            let number = number(json)
                .ok_or_else(|| format!("output `{name}` is {}, not a number", found()))?;
            let error = self.noise.as_ref().and_then(|noise| values.get(noise));
            return self
                .number_part(number, error.map(|json| self::number(json).unwrap_or(f64::NAN)));
        };
        let array = summary.clone().map(|summary| match archive {
            Some(archive) => archive.get(summary),
            None => Array::absent(summary),
        });
        let array = array.filter(|array| array.kind() == form.kind);
        self.array_part(
            array.ok_or_else(|| format!("output `{name}` is {}, not a {}", found(), form.kind))?,
        )
    }

    pub(crate) fn number_part(
        &self,
        number: f64,
        standard_error: Option<f64>,
    ) -> Result<Part, String> {
        let (number, noise) = (self.usable(number)?, self.noise.as_deref().unwrap_or_default());
        match standard_error {
            Some(error) if !(0.0..f64::INFINITY).contains(&error) => Err(format!(
                "`{noise}`, the standard error of output `{}`, is {error}, but must be a number of 0 or more",
                self.name
            )),
            error => Ok((number, error.map(Detail::StandardError))),
        }
    }

    pub(crate) fn array_part(&self, array: Array) -> Result<Part, String> {
        match array.range().0 {
            least if least <= 0.0 && self.target.scale == Scale::Log => {
                Err(format!("output `{}` has the value {least}, but has a log scale", self.name))
            }
            _ => Ok((array.peak(), Some(Detail::Array(array)))),
        }
    }

    /// Fails if an array does not cover its grid, or has a value that says that the run failed.
    pub(crate) fn check_array(&self, form: &Form, array: &Array) -> Result<(), String> {
        let of_output = |fault| format!("output `{}` {fault}", self.name);
        if form.grid.is_some() {
            Layout::of(form, &[]).and_then(|layout| layout.part(array, 0..0)).map_err(of_output)?;
        }
        let values = if self.reading.missing.is_empty() {
            Vec::new()
        } else {
            array.values().map_err(of_output)?
        };
        match values.into_iter().find(|&value| self.reading.is_missing(value)) {
            Some(value) => Err(format!(
                "output `{}` has the value {value:?}, which `missing` declares a failure",
                self.name
            )),
            None => Ok(()),
        }
    }
}

fn number(json: &Json) -> Option<f64> {
    json.as_f64().or_else(|| parse_number(json.as_str()?.trim()))
}
