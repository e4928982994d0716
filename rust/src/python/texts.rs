//! The binding of the coding and sorting of labels.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::{Out, released, require};
use crate::tensor::are_offsets;
use crate::texts::{Texts, coding};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Dictionary>()?;
    module.add_function(wrap_pyfunction!(order_texts, module)?)
}

/// `Texts` as (bytes, offsets).
type Buffers<'py> = (PyReadonlyArray1<'py, u8>, PyReadonlyArray1<'py, i64>);

fn checked<'a>((bytes, offsets): &'a Buffers<'_>) -> PyResult<Texts<'a>> {
    let (bytes, offsets) = (bytes.as_slice()?, offsets.as_slice()?);
    require(are_offsets(offsets, bytes.len()), "offsets must rise from 0 to the number of bytes")?;
    Ok(Texts { bytes, offsets })
}

#[pyclass(module = "tenseg._core")]
struct Dictionary(coding::Dictionary);

#[pymethods]
impl Dictionary {
    #[new]
    fn new() -> Self {
        Self(coding::Dictionary::default())
    }

    fn encode<'py>(&mut self, py: Python<'py>, texts: Buffers<'py>) -> PyResult<Out<'py, i32>> {
        let (texts, known) = (checked(&texts)?, &mut self.0);
        let has_room = known.offsets.len() + texts.offsets.len() < 1 << 31;
        require(has_room, "there must be fewer than 2^31 texts")?;
        Ok(PyArray1::from_vec(py, released(py, |stop| known.encode(texts, stop))?))
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> (Out<'py, u8>, Out<'py, i64>) {
        let known = std::mem::take(&mut self.0);
        (PyArray1::from_vec(py, known.bytes), PyArray1::from_vec(py, known.offsets))
    }
}

#[pyfunction]
fn order_texts<'py>(py: Python<'py>, texts: Buffers<'py>) -> PyResult<Out<'py, i64>> {
    let texts = checked(&texts)?;
    Ok(PyArray1::from_vec(py, py.detach(|| texts.order())))
}
