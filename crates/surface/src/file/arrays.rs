//! Curves and fields, as a surface file holds them. Long lists of numbers are little-endian bytes.

use std::collections::HashMap;
use std::sync::Arc;

use emcee_array::{Array, Layout, Summary};
use emcee_surrogate::{PointTable, Posterior, SavedModel};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::arrays::{Basis, Coefficient, Emulator, Reduction, Warp};
use crate::{ArrayResponse, Record};

/// The runs' own arrays are kept if they have no more values than this in all.
const MOST_KEPT: usize = 1 << 21;

/// A fitted curve or field.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedEmulator {
    layout: Layout,
    unit: f64,
    calibration: f64,
    total_variance: f64,
    mean: ByteBuf,
    left_out: ByteBuf,
    patterns: Vec<ByteBuf>,
    warp: Option<Warp>,
    coefficients: Vec<SavedCoefficient>,
}

#[derive(Serialize, Deserialize)]
struct SavedCoefficient {
    model: SavedModel,
    importance: f64,
    error: f64,
}

fn pack<T: Copy, const N: usize>(numbers: &[T], bytes: fn(T) -> [u8; N]) -> ByteBuf {
    ByteBuf::from(Vec::from_iter(numbers.iter().copied().map(bytes)).into_flattened())
}

fn unpack<T, const N: usize>(bytes: &[u8], number: fn([u8; N]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().copied().map(number).collect()
}

impl SavedEmulator {
    /// `None` if a model cannot be saved.
    pub(super) fn of(response: &ArrayResponse, points: &mut PointTable) -> Option<Self> {
        let Emulator { reduction, coefficients, unit, calibration, total_variance } =
            &*response.emulator;
        let coefficient = |Coefficient { posterior, importance, error }: &Coefficient| {
            Some(SavedCoefficient {
                model: posterior.save(points)?,
                importance: *importance,
                error: *error,
            })
        };
        Some(Self {
            layout: response.layout.clone(),
            unit: *unit,
            calibration: *calibration,
            total_variance: *total_variance,
            mean: pack(&reduction.basis.mean, f64::to_le_bytes),
            left_out: pack(&reduction.basis.left_out, f64::to_le_bytes),
            patterns: reduction
                .basis
                .patterns
                .iter()
                .map(|of| pack(of, f32::to_le_bytes))
                .collect(),
            warp: reduction.warp.clone(),
            coefficients: coefficients.iter().map(coefficient).collect::<Option<_>>()?,
        })
    }

    pub(super) fn restore(
        self,
        model: impl Fn(SavedModel) -> Result<Arc<dyn Posterior>, String>,
    ) -> Result<(Layout, Emulator), String> {
        let Self { layout, unit, calibration, total_variance, warp, .. } = self;
        let basis = Basis {
            mean: unpack(&self.mean, f64::from_le_bytes),
            left_out: unpack(&self.left_out, f64::from_le_bytes),
            patterns: self.patterns.into_iter().map(|of| unpack(&of, f32::from_le_bytes)).collect(),
        };
        let reduction = Reduction { basis, warp };
        if !reduction.is_sound(layout.len()) || reduction.coefficients() != self.coefficients.len()
        {
            return Err("the parts of a curve's or a field's model do not match".into());
        }
        let coefficient = |SavedCoefficient { model: saved, importance, error }| {
            Ok(Coefficient { posterior: model(saved)?, importance, error })
        };
        let coefficients =
            self.coefficients.into_iter().map(coefficient).collect::<Result<_, String>>()?;
        Ok((layout, Emulator { reduction, coefficients, unit, calibration, total_variance }))
    }
}

/// Each result's array of one output.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedArrays {
    output: usize,
    summaries: Vec<Option<Summary>>,
    /// Empty if they are too many.
    numbers: Vec<Option<ByteBuf>>,
    /// The names of a field's components, by their digest.
    names: Vec<(String, Arc<[String]>)>,
}

impl SavedArrays {
    pub(super) fn of(output: usize, records: &[Record]) -> Self {
        let arrays = || records.iter().map(|record| record.array(output));
        let is_kept = arrays().flatten().map(Array::len).sum::<usize>() <= MOST_KEPT;
        let mut names = Vec::<(String, _)>::new();
        let mut keep = |array: &Array| {
            let is_new = |digest: &&str| names.iter().all(|(known, _)| known != digest);
            if let Some(digest) = array.summary().names_digest().filter(is_new) {
                names.push((digest.to_owned(), array.names().ok()??));
            }
            array.to_bytes().ok().map(ByteBuf::from)
        };
        let numbers = arrays().filter(|_| is_kept).map(|array| array.and_then(&mut keep)).collect();
        Self {
            output,
            summaries: arrays().map(|array| Some(array?.summary().clone())).collect(),
            numbers,
            names,
        }
    }

    /// The index of the output, and each result's array.
    pub(super) fn restore(self) -> Result<(usize, Vec<Option<Array>>), String> {
        let (mut numbers, names) =
            (self.numbers.into_iter(), HashMap::<_, _>::from_iter(self.names));
        let array = |summary: Option<Summary>| match (summary, numbers.next().flatten()) {
            (Some(summary), Some(bytes)) => {
                let names = summary.names_digest().and_then(|digest| names.get(digest)).cloned();
                Array::from_bytes(summary, &bytes, names)
                    .map(Some)
                    .map_err(|fault| format!("a result {fault}"))
            }
            (summary, _) => Ok(summary.map(Array::absent)),
        };
        Ok((self.output, self.summaries.into_iter().map(array).collect::<Result<_, _>>()?))
    }
}
