//! Reads a curve or a field from a NumPy file, from JSON or from a table. Whether it suits the
//! campaign is for the master to judge. Each error continues "output `name` …".

mod table;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use emcee_array::{Fault, Tensor};
use emcee_protocol::{ArrayReading, Selector, Source, parse_json};
use serde_json::{Value, json};

use super::lines::Log;

/// Enough for the most values with all their digits, each on a line of its own.
const LARGEST_DOCUMENT: u64 = 128 << 20;

/// A curve or a field to look for.
pub(super) struct WantedArray {
    pub(super) name: String,
    pub(super) source: Source,
    pub(super) reading: ArrayReading,
    pub(super) unit: Option<String>,
}

impl WantedArray {
    /// It, in the form in which it is reported.
    pub(super) fn read(&self, log: &Log) -> io::Result<Result<Value, String>> {
        let open = || {
            let mut file = File::open(&log.path)?;
            file.seek(SeekFrom::Start(log.old))?;
            io::Result::Ok(BufReader::with_capacity(1 << 16, file))
        };
        let mut file = open()?;
        let start = file.fill_buf()?;
        let tensors = if start.starts_with(Tensor::NPY_MAGIC) {
            Tensor::from_npy(file).map_err(String::from).and_then(|tensor| self.in_tensor(tensor))
        } else if start.contains(&0) {
            Err("is in a binary file of an unknown form; write it as .npy, as JSON or as a table"
                .into())
        } else {
            let is_small = log.size()? <= LARGEST_DOCUMENT;
            match is_small.then(|| self.json(file)).transpose()?.flatten() {
                Some(json) => self.in_json(&json),
                None => match &self.source.pointer {
                    Some(pointer) => Err(format!("is not there: no JSON has `{pointer}`")),
                    None => table::read(open()?, self)?,
                },
            }
        };
        Ok(tensors.and_then(|tensors| {
            tensors.iter().try_for_each(|tensor| Fault::check_count(tensor.values().len()))?;
            Ok(match &tensors[..] {
                [along, values] => {
                    json!({ "along": along.to_packed(), "values": values.to_packed() })
                }
                field => field[0].to_packed(),
            })
        }))
    }

    /// What the simulator calls it.
    fn label(&self) -> &str {
        self.source.printed_as.as_deref().unwrap_or(&self.name)
    }

    /// Its part of a file that is JSON, or of the last line that has it as `{"name": …}` or `name = […]`.
    fn json(&self, mut file: impl Read) -> io::Result<Option<Value>> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches('\u{feff}');
        let parse = |text: &str| {
            text.trim_start().starts_with(['{', '[']).then(|| parse_json::<Value>(text).ok())?
        };
        let own = |json: &mut Value| match &self.source.pointer {
            Some(pointer) => json.pointer_mut(pointer).map(Value::take),
            None => {
                // Beside its abscissae, a plain list under its name is only a half of a curve.
                let is_whole = |own: &&mut Value| {
                    !self.reading.is_curve || own.is_object() || own[0].is_array()
                };
                json.get_mut(self.label()).filter(is_whole).map(Value::take)
            }
        };
        if let Some(mut document) = parse(text) {
            return Ok(own(&mut document).or(self.source.pointer.is_none().then_some(document)));
        }
        let in_line = |line: &str| {
            let assigned = || {
                line.trim_start().strip_prefix(self.label())?.trim_start().strip_prefix(['=', ':'])
            };
            parse(line).and_then(|mut json| own(&mut json)).or_else(|| parse(assigned()?))
        };
        Ok(text.lines().rev().find_map(in_line))
    }

    fn in_json(&self, json: &Value) -> Result<Vec<Tensor>, String> {
        if !self.reading.is_curve || json.is_array() {
            let part = self
                .reading
                .column
                .as_ref()
                .and_then(Selector::heading)
                .and_then(|key| json.get(key));
            return part.map_or_else(
                || self.in_tensor(Tensor::from_json(json)?),
                |part| Ok(vec![Tensor::from_json(part)?]),
            );
        }
        let list = |selector: &Option<Selector>, usual: &str| {
            let key = selector.as_ref().and_then(Selector::heading).unwrap_or(usual);
            let list = json
                .get(key)
                .or(json.get(usual))
                .or(json.get(self.label()).filter(|_| usual == "values"));
            Ok(Tensor::from_json(list.ok_or_else(|| format!("has no list `{key}`"))?)?)
        };
        [list(&self.reading.along, "along"), list(&self.reading.column, "values")]
            .into_iter()
            .collect()
    }

    /// A field whole, or the columns that are asked for by their numbers.
    fn in_tensor(&self, tensor: Tensor) -> Result<Vec<Tensor>, String> {
        let ArrayReading { is_curve, along, column, .. } = &self.reading;
        let numbers = [along, column].map(|of| of.as_ref().and_then(Selector::number));
        let column = |number: usize, width: usize| match number <= width {
            true => Ok(Tensor::list(
                tensor.values().iter().skip(number - 1).step_by(width).copied().collect(),
            )),
            false => Err(format!("has no column {number}, but only {width}")),
        };
        match (is_curve, numbers, tensor.shape()) {
            (false, [_, Some(number)], &[_, width]) => Ok(vec![column(number, width)?]),
            (false, ..) if self.reading.column.is_none() => Ok(vec![tensor]),
            (true, [Some(along), Some(values)], &[_, width]) => {
                Ok(vec![column(along, width)?, column(values, width)?])
            }
            (true, [None, None], &[_, 2]) => Ok(vec![column(1, 2)?, column(2, 2)?]),
            (true, [None, None], &[2, length]) => {
                Ok(tensor.values().chunks(length).map(|row| Tensor::list(row.to_vec())).collect())
            }
            (.., shape) => Err(format!(
                "is an array of the shape {shape:?}, with no headings; a curve takes two columns, and `along` and `column` can give their numbers"
            )),
        }
    }
}
