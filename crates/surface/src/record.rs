//! The results that a surface is fitted to.

use std::sync::Arc;

use emcee_array::Array;
use emcee_space::Point;

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// Where it ran.
    pub point: Point,
    /// A finite value for each output, positive if that has a log scale. It is NaN for an optional
    /// output that the run lacks, and the [peak](Array::peak) of a curve or a field.
    pub outputs: Arc<[f64]>,
    /// What it cost, if that is known.
    pub cost: Option<f64>,
}

/// A result, with what its campaign knows of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record {
    /// The result.
    pub result: Observation,
    /// The number of its run, unless it is from a table.
    pub run: Option<u64>,
    /// The user vouches for it, so it is never taken for an outlier.
    pub is_included: bool,
    /// Each with the index of its output, in order.
    pub details: Vec<(usize, Detail)>,
}

/// What a result has of an output beyond one number.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Detail {
    /// The standard error that the simulator gave for it.
    StandardError(f64),
    /// The whole curve or field.
    Array(Array),
}

impl Record {
    /// The result of a campaign's run.
    pub fn of_run(run: u64, result: Observation, is_included: bool) -> Self {
        Self { run: Some(run), is_included, ..result.into() }
    }

    /// Whether it has this output. It may lack an optional one.
    pub fn has(&self, output: usize) -> bool {
        !self.result.outputs[output].is_nan()
    }

    /// Its curve or field of this output.
    pub fn array(&self, output: usize) -> Option<&Array> {
        if let Detail::Array(array) = self.detail(output)? { Some(array) } else { None }
    }

    /// The standard error of this output, if the simulator gave one.
    pub fn standard_error(&self, output: usize) -> Option<f64> {
        if let Detail::StandardError(error) = self.detail(output)? { Some(*error) } else { None }
    }

    fn detail(&self, output: usize) -> Option<&Detail> {
        self.details.iter().find(|(of, _)| *of == output).map(|(_, detail)| detail)
    }
}

impl From<Observation> for Record {
    fn from(result: Observation) -> Self {
        Self { result, run: None, is_included: false, details: Vec::new() }
    }
}

/// Two that lack the same output are equal in it, although NaN is not.
impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        let (Observation { point, outputs, cost }, theirs) = (&self.result, &other.result);
        let is_same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        (point, cost, outputs.len()) == (&theirs.point, &theirs.cost, theirs.outputs.len())
            && outputs.iter().zip(&*theirs.outputs).all(is_same)
            && (self.run, self.is_included, &self.details)
                == (other.run, other.is_included, &other.details)
    }
}
