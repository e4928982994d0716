//! The Python binding: check, convert, release the GIL, call.

mod calibrated;
mod episodes;
mod flows;
mod published;
mod tensor;
mod texts;

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::interrupt::{Interrupt, Interrupted};
use crate::published::Rows;

/// A one-dimensional NumPy array that is returned to Python.
type Out<'py, T> = Bound<'py, PyArray1<T>>;

fn require(condition: bool, message: &'static str) -> PyResult<()> {
    if condition { Ok(()) } else { Err(PyValueError::new_err(message)) }
}

/// Run `work` without the GIL, ending it early if a signal handler raises, as Ctrl-C's does.
fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut Interrupt) -> Result<T, Interrupted> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let mut raised = None;
        let outcome = work(&mut Interrupt::new(|| {
            raised = Python::attach(|py| py.check_signals()).err();
            raised.is_some()
        }));
        outcome.map_err(|Interrupted| raised.expect("only a raised error interrupts"))
    })
}

fn rows<'a>(matrix: &'a PyReadonlyArray2<'_, f64>) -> PyResult<Rows<'a>> {
    // `as_slice` alone would also accept Fortran order, and read it transposed.
    require(matrix.is_c_contiguous(), "the matrix must be in C order")?;
    require(!matrix.is_empty(), "the matrix must not be empty")?;
    Ok(Rows { values: matrix.as_slice()?, width: matrix.shape()[1] })
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::published::{aggregate, cusum, isolate_detect, prune};

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::calibrated::register(module)?;
        super::tensor::register(module)?;
        super::texts::register(module)?;
        super::flows::register(module)?;
        super::episodes::register(module)
    }
}
