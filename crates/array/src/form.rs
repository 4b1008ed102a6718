//! What a campaign declares of a curve or a field.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Grid;

/// The two kinds of array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Values along an abscissa, whose points may differ from run to run.
    Curve,
    /// Values in one shape for all runs.
    Field,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Curve { "curve" } else { "field" })
    }
}

/// What all runs' arrays of one output have in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Form {
    /// A curve or a field.
    pub kind: Kind,
    /// The name of a curve's abscissa.
    pub along: Option<String>,
    /// Without one, a curve takes the abscissae of its finest run.
    pub grid: Option<Grid>,
    /// Its columns in a table of runs.
    pub columns: Columns,
}

impl Form {
    /// That of the output `name`, with nothing else declared.
    pub fn new(kind: Kind, name: &str) -> Self {
        let columns = Columns { prefix: format!("{name}_"), suffix: String::new() };
        Self { kind, along: None, grid: None, columns }
    }
}

/// A pattern of headings, such as `u_*`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Columns {
    prefix: String,
    suffix: String,
}

impl Columns {
    /// `None` unless `pattern` has one `*`.
    pub fn new(pattern: &str) -> Option<Self> {
        let (prefix, suffix) = pattern.split_once('*').filter(|(_, rest)| !rest.contains('*'))?;
        Some(Self { prefix: prefix.to_owned(), suffix: suffix.to_owned() })
    }

    /// What the `*` stands for in `heading`, if that matches in any letter case.
    pub fn label<'a>(&self, heading: &'a str) -> Option<&'a str> {
        let (prefix, rest) = heading.split_at_checked(self.prefix.len())?;
        let (label, suffix) = rest.split_at_checked(rest.len().checked_sub(self.suffix.len())?)?;
        let matches =
            prefix.eq_ignore_ascii_case(&self.prefix) && suffix.eq_ignore_ascii_case(&self.suffix);
        Some(label).filter(|label| matches && !label.is_empty())
    }

    /// The heading that has `label` in place of the `*`.
    pub fn heading(&self, label: impl fmt::Display) -> String {
        format!("{}{label}{}", self.prefix, self.suffix)
    }
}

impl fmt::Display for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.heading('*'))
    }
}
