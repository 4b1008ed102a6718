//! NumPy's `.npy` files.

use std::io::Read;

use npyz::{DType, Deserialize, NpyFile, Order};

use crate::tensor::{count, indices};
use crate::{Fault, MOST_VALUES, Tensor};

/// The length of every header that is written here.
pub(crate) const HEADER: usize = 128;

impl Tensor {
    /// How such a file starts.
    pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";

    /// Reads real numbers of any width, byte order and order of axes.
    pub fn from_npy(file: impl Read) -> Result<Self, Fault> {
        let file = NpyFile::new(file)
            .map_err(|cause| Fault(format!("cannot be read as a NumPy array: {cause}")))?;
        let shape: Vec<_> = file.shape().iter().map(|&length| length as usize).collect();
        // A curve has two numbers for each value.
        Fault::check_count(count(&shape).div_ceil(2).min(MOST_VALUES + 1))?;
        let (order, dtype) = (file.order(), file.dtype());
        let code = if let DType::Plain(kind) = &dtype { kind.to_string() } else { String::new() };
        let values = match code.get(1..).unwrap_or_default() {
            "f8" => read(file, |value: f64| value),
            "f4" => read::<f32>(file, f64::from),
            "i8" => read(file, |value: i64| value as f64),
            "i4" => read::<i32>(file, f64::from),
            "i2" => read::<i16>(file, f64::from),
            "i1" => read::<i8>(file, f64::from),
            "u8" => read(file, |value: u64| value as f64),
            "u4" => read::<u32>(file, f64::from),
            "u2" => read::<u16>(file, f64::from),
            "u1" => read::<u8>(file, f64::from),
            "b1" => read::<bool>(file, f64::from),
            _ => Err(Fault(format!(
                "has the NumPy type {}; save it as real numbers in single or double precision",
                dtype.descr()
            ))),
        }?;
        let values = if order == Order::Fortran { by_rows(&shape, &values) } else { values };
        Self::new(shape, values)
    }
}

fn read<T: Deserialize>(
    file: NpyFile<impl Read>,
    widen: impl Fn(T) -> f64,
) -> Result<Vec<f64>, Fault> {
    let values = file.data().map_err(|cause| Fault(format!("cannot be read: {cause}")))?;
    let values = values.map(|value| value.map(&widen)).collect::<Result<_, _>>();
    values.map_err(|_| Fault::new("has fewer values than its header says, so it was cut short"))
}

fn by_rows(shape: &[usize], by_columns: &[f64]) -> Vec<f64> {
    let strides: Vec<_> = (0..shape.len()).map(|axis| count(&shape[..axis])).collect();
    let offset = |at| indices(shape, at).zip(&strides).map(|(i, stride)| i * stride).sum::<usize>();
    (0..by_columns.len()).map(|at| by_columns[offset(at)]).collect()
}

/// For little-endian doubles in row-major order.
pub(crate) fn header(shape: &[usize]) -> Vec<u8> {
    let lengths: String = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({lengths}), }}");
    let width = HEADER - Tensor::NPY_MAGIC.len() - 4;
    let text = format!("{text:0$}\n", width - 1);
    [Tensor::NPY_MAGIC, &[1, 0, width as u8, 0], text.as_bytes()].concat()
}
