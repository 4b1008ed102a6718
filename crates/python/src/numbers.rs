//! Numbers on their way to NumPy.
//!
//! They go by way of a buffer. The `numpy` crate would save that copy, but turns on features of
//! nalgebra's dependencies, so that a wheel would take two builds of every model.

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyByteArray;

/// Becomes an array of one axis.
pub(crate) struct Numbers(pub(crate) Vec<f64>);

impl<'py> IntoPyObject<'py> for Numbers {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

        let buffer = PyByteArray::new_with(py, size_of_val(&*self.0), |bytes| {
            let slots = bytes.as_chunks_mut().0.iter_mut();
            slots.zip(&self.0).for_each(|(slot, number)| *slot = number.to_ne_bytes());
            Ok(())
        })?;
        FROM_BUFFER.import(py, "numpy", "frombuffer")?.call1((buffer,))
    }
}

/// An empty list for so many numbers. A plain allocation that fails would end the user's interpreter.
pub(crate) fn room(numbers: usize) -> PyResult<Vec<f64>> {
    let mut room = Vec::new();
    room.try_reserve_exact(numbers).map(|()| room).map_err(|_| {
        PyMemoryError::new_err(format!("the answer would take {:.0} GB", numbers as f64 * 8e-9))
    })
}
