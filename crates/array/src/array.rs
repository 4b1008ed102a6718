//! One run's curve or field.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::tensor::{self, in_words};
use crate::{Fault, Kind, Tensor, curve, files};

/// One run's curve or field, whose values are all finite. Cloning is cheap.
///
/// Two are equal if they have the same content, wherever that is.
#[derive(Clone, Debug)]
pub struct Array(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    summary: Summary,
    content: Content,
}

#[derive(Debug)]
pub(crate) enum Content {
    /// A curve's numbers are its abscissae, and then its values.
    Memory {
        numbers: Vec<f64>,
        names: Option<Arc<[String]>>,
    },
    /// `is_sound` is set once the whole file has been found to match its digest.
    Archived {
        folder: PathBuf,
        is_sound: OnceLock<()>,
    },
    Absent,
}

/// What is known of an [`Array`] without reading it. It stands for the array in the database.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) kind: Kind,
    pub(crate) shape: Vec<usize>,
    min: f64,
    max: f64,
    /// Of the shape and the numbers. It names their file.
    pub(crate) digest: String,
    /// The digest of its components' names, if it has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) names: Option<String>,
}

impl Summary {
    /// `None` if `json` is anything else.
    pub fn from_json(json: &Value) -> Option<Self> {
        let is_digest = |text: &String| text.bytes().all(|byte| byte.is_ascii_hexdigit());
        Self::deserialize(json).ok().filter(|this| {
            let is_sized = Fault::check_count(this.len()).is_ok();
            is_sized && is_digest(&this.digest) && this.names.iter().all(is_digest)
        })
    }

    /// Tells the names of its components from any others, if it has any.
    pub fn names_digest(&self) -> Option<&str> {
        self.names.as_deref()
    }

    pub(crate) fn len(&self) -> usize {
        tensor::count(&self.shape)
    }

    /// The shape of its numbers.
    pub(crate) fn stored_shape(&self) -> Vec<usize> {
        if self.kind == Kind::Curve { vec![2, self.len()] } else { self.shape.clone() }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, shape, min, max, .. } = self;
        write!(f, "a {kind} of {} values from {min:.4e} to {max:.4e}", in_words(shape))
    }
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        self.summary() == other.summary()
    }
}

impl Array {
    /// A curve of points in any order that makes a function. Of one that turns back, `branch` takes
    /// the first, second or a later stretch between turns.
    pub fn curve(along: &[f64], values: &[f64], branch: Option<usize>) -> Result<Self, Fault> {
        if along.len() != values.len() {
            return Err(Fault(format!(
                "has {} abscissae, but {} values",
                along.len(),
                values.len()
            )));
        }
        Fault::check_count(values.len())?;
        let points = along.iter().copied().zip(values.iter().copied()).collect();
        let (mut numbers, values): (Vec<_>, Vec<_>) =
            curve::ascending(points, branch)?.into_iter().unzip();
        numbers.extend(&values);
        Ok(Self::in_memory(Kind::Curve, vec![values.len()], numbers, None))
    }

    /// A field, perhaps with a name for each value.
    pub fn field(tensor: Tensor, names: Option<Arc<[String]>>) -> Result<Self, Fault> {
        let Tensor { shape, values } = tensor;
        Fault::check_count(values.len())?;
        if names.as_ref().is_some_and(|names| names.len() != values.len()) {
            return Err(Fault::new("has not a name for each value"));
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let indices: Vec<_> = tensor::indices(&shape, at).collect();
            return Err(Fault(format!("is {} at index {indices:?}", values[at])));
        }
        Ok(Self::in_memory(Kind::Field, shape, values, names))
    }

    /// Reads a field as a [tensor](Tensor::from_json), or a curve as one each under `along` and `values`.
    pub fn from_json(json: &Value, kind: Kind, branch: Option<usize>) -> Result<Self, Fault> {
        if kind == Kind::Field {
            return Self::field(Tensor::from_json(json)?, None);
        }
        let (Some(along), Some(values)) = (json.get("along"), json.get("values")) else {
            let found = tensor::shown(json);
            return Err(Fault(format!(
                r#"is {found}, but a curve is {{"along": […], "values": […]}}"#
            )));
        };
        let (along, values) = (Tensor::from_json(along)?, Tensor::from_json(values)?);
        if along.shape.len() + values.shape.len() > 2 {
            return Err(Fault::new("has lists within its lists, and a curve has none"));
        }
        Self::curve(&along.values, &values.values, branch)
    }

    /// In the form that [`from_json`](Self::from_json) reads.
    pub fn to_json(&self) -> Result<Value, Fault> {
        let (shape, values) = (self.summary().shape.clone(), self.numbers()?);
        Ok(match self.kind() {
            Kind::Field => Tensor { shape, values }.to_json(),
            Kind::Curve => json!({ "along": values[..self.len()], "values": values[self.len()..] }),
        })
    }

    /// Its numbers, as little-endian doubles. A curve's abscissae come first.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Fault> {
        Ok(tensor::to_bytes(&self.numbers()?))
    }

    /// The array that gave these [bytes](Self::to_bytes) and has these [names](Self::names).
    pub fn from_bytes(
        summary: Summary,
        bytes: &[u8],
        names: Option<Arc<[String]>>,
    ) -> Result<Self, Fault> {
        let numbers = tensor::from_bytes(bytes);
        let this = match summary.kind {
            Kind::Field => Self::field(Tensor::new(summary.shape.clone(), numbers)?, names)?,
            Kind::Curve => {
                let (along, values) = numbers.split_at(numbers.len() / 2);
                Self::curve(along, values, None)?
            }
        };
        (*this.summary() == summary).then_some(this).ok_or(Fault::new("does not match its digest"))
    }

    /// One whose values are not to be had.
    pub fn absent(summary: Summary) -> Self {
        Self::new(summary, Content::Absent)
    }

    /// What is known without reading it.
    pub fn summary(&self) -> &Summary {
        &self.0.summary
    }

    /// A curve or a field.
    pub fn kind(&self) -> Kind {
        self.summary().kind
    }

    /// How many values it has.
    #[expect(clippy::len_without_is_empty, reason = "it has one at least")]
    pub fn len(&self) -> usize {
        self.summary().len()
    }

    /// Its least and its greatest value.
    pub fn range(&self) -> (f64, f64) {
        (self.summary().min, self.summary().max)
    }

    /// Its value of the greatest magnitude.
    pub fn peak(&self) -> f64 {
        let (min, max) = self.range();
        if -min > max { min } else { max }
    }

    /// Tells its values from any others.
    pub fn digest(&self) -> &str {
        &self.summary().digest
    }

    /// Its values, without any abscissae.
    pub fn values(&self) -> Result<Vec<f64>, Fault> {
        let first = if self.kind() == Kind::Curve { self.len() } else { 0 };
        self.part(first..first + self.len())
    }

    /// The names of a field's values, if they came with any.
    pub fn names(&self) -> Result<Option<Arc<[String]>>, Fault> {
        match (&self.0.content, &self.summary().names) {
            (Content::Memory { names, .. }, _) => Ok(names.clone()),
            (Content::Archived { folder, .. }, Some(digest)) => {
                files::read_names(folder, digest).map(Some)
            }
            (_, None) => Ok(None),
            (Content::Absent, _) => Err(absence()),
        }
    }

    pub(crate) fn new(summary: Summary, content: Content) -> Self {
        Self(Arc::new(Inner { summary, content }))
    }

    pub(crate) fn numbers(&self) -> Result<Vec<f64>, Fault> {
        self.part(0..tensor::count(&self.summary().stored_shape()))
    }

    /// Some of its numbers.
    pub(crate) fn part(&self, range: Range<usize>) -> Result<Vec<f64>, Fault> {
        match &self.0.content {
            Content::Memory { numbers, .. } => Ok(numbers[range].to_vec()),
            Content::Archived { folder, is_sound } => {
                if is_sound.get().is_none() {
                    files::verify(folder, self.digest())?;
                    is_sound.get_or_init(|| ());
                }
                files::read(folder, self.digest(), range)
            }
            Content::Absent => Err(absence()),
        }
    }

    fn in_memory(
        kind: Kind,
        shape: Vec<usize>,
        numbers: Vec<f64>,
        names: Option<Arc<[String]>>,
    ) -> Self {
        let values = &numbers[numbers.len() - tensor::count(&shape)..];
        let extreme = |of: fn(f64, f64) -> f64| values.iter().copied().reduce(of).unwrap_or(0.0);
        let mut summary = Summary {
            kind,
            shape,
            min: extreme(f64::min),
            max: extreme(f64::max),
            digest: String::new(),
            names: names.as_deref().map(|names| files::digest(&files::of_names(names))),
        };
        summary.digest = files::digest(&files::of_numbers(&summary.stored_shape(), &numbers));
        Self::new(summary, Content::Memory { numbers, names })
    }
}

fn absence() -> Fault {
    Fault::new("is too large for a surface file to hold its runs; use the campaign file")
}
