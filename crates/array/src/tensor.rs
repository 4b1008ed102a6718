//! Numbers with a shape, as they are read and sent, before anything is asked of them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::Fault;

const MOST_AXES: usize = 8;

/// Numbers in row-major order, of which any may be NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

impl Tensor {
    /// Axes of length 1 are dropped, since writers differ in those.
    pub fn new(mut shape: Vec<usize>, values: Vec<f64>) -> Result<Self, Fault> {
        let count = count(&shape);
        if count != values.len() {
            let (shape, found) = (in_words(&shape), values.len());
            return Err(Fault(format!("has the shape {shape}, but {found} values")));
        }
        shape.retain(|&length| length != 1);
        match shape.len() {
            0 => Ok(Self::list(values)),
            1..=MOST_AXES => Ok(Self { shape, values }),
            _ => Err(Fault(format!("has more than {MOST_AXES} axes"))),
        }
    }

    /// With one axis.
    pub fn list(values: Vec<f64>) -> Self {
        Self { shape: vec![values.len()], values }
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Its numbers, the last axis changing fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Reads lists within lists, or the [packed](Self::to_packed) form.
    pub fn from_json(json: &Value) -> Result<Self, Fault> {
        if let Some(text) = json["base64"].as_str() {
            return unpack(text, &json["shape"]);
        }
        let lists = std::iter::successors(json.as_array(), |list| list.first()?.as_array());
        let (shape, mut values): (Vec<_>, _) = (lists.map(Vec::len).collect(), Vec::new());
        if shape.is_empty() {
            return Err(Fault(format!("is {}, not a list of numbers", shown(json))));
        }
        Fault::check_count(count(&shape))?;
        flatten(json, &shape, &mut values)?;
        Self::new(shape, values)
    }

    /// As lists within lists.
    pub fn to_json(&self) -> Value {
        fn nest(shape: &[usize], values: &[f64]) -> Value {
            match shape {
                [] | [_] => values.into(),
                [_, inner @ ..] => {
                    values.chunks(count(inner)).map(|part| nest(inner, part)).collect()
                }
            }
        }
        nest(&self.shape, &self.values)
    }

    /// As its shape and the base 64 of its little-endian doubles, which takes far less memory to read.
    pub fn to_packed(&self) -> Value {
        json!({ "shape": self.shape, "base64": BASE64_STANDARD.encode(to_bytes(&self.values)) })
    }
}

/// It saturates, so that no shape can pass for a small one.
pub(crate) fn count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count, &length| count.saturating_mul(length))
}

/// Such as `50 × 40`.
pub(crate) fn in_words(shape: &[usize]) -> String {
    shape.iter().map(ToString::to_string).collect::<Vec<_>>().join(" × ")
}

/// The index on each axis of the value at `position`.
pub(crate) fn indices(shape: &[usize], position: usize) -> impl Iterator<Item = usize> {
    (0..shape.len()).map(move |axis| position / count(&shape[axis + 1..]) % shape[axis])
}

pub(crate) fn to_bytes(values: &[f64]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(size_of_val(values));
    values.iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()));
    bytes
}

pub(crate) fn from_bytes(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

fn unpack(text: &str, shape: &Value) -> Result<Tensor, Fault> {
    let bytes = BASE64_STANDARD.decode(text).ok().filter(|bytes| bytes.len() % 8 == 0);
    let values = from_bytes(&bytes.ok_or(Fault::new("has a `base64` that is not of doubles"))?);
    Fault::check_count(values.len())?;
    match serde_json::from_value(shape.clone()) {
        Ok(Some(shape)) => Tensor::new(shape, values),
        Ok(None) => Ok(Tensor::list(values)),
        Err(_) => Err(Fault::new("has a `shape` that is not a list of lengths")),
    }
}

fn flatten(json: &Value, shape: &[usize], values: &mut Vec<f64>) -> Result<(), Fault> {
    match (json, shape) {
        (Value::Array(items), [length, inner @ ..]) if items.len() == *length => {
            return items.iter().try_for_each(|item| flatten(item, inner, values));
        }
        (Value::Array(_), _) | (_, [_, ..]) => {
            return Err(Fault::new("has rows of different lengths"));
        }
        (Value::Null, []) => values.push(f64::NAN),
        (other, []) => {
            let number = other.as_f64().or_else(|| other.as_str()?.trim().parse().ok());
            let refusal = || Fault(format!("has {}, which is not a number", shown(other)));
            values.push(number.ok_or_else(refusal)?);
        }
    }
    Ok(())
}

pub(crate) fn shown(json: &Value) -> String {
    match json {
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        plain => plain.to_string().chars().take(40).collect(),
    }
}
