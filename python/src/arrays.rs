//! Numbers to and from NumPy, through the buffer protocol. Both ways copy, so nothing is shared.

use flotilla::{State, Vector3};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyFloat};

/// Any Python value.
pub(crate) type Object<'py> = Bound<'py, PyAny>;

pub(crate) fn array<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Object<'py>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let bytes = PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (entry, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *entry = value.to_ne_bytes();
        }
        Ok(())
    })?;
    FROM_BUFFER
        .import(py, "numpy", "frombuffer")?
        .call1((bytes,))
}

pub(crate) fn matrix<'py>(py: Python<'py>, values: &[f64], width: usize) -> PyResult<Object<'py>> {
    array(py, values)?.call_method1(pyo3::intern!(py, "reshape"), (values.len() / width, width))
}

pub(crate) fn optional<'py>(
    py: Python<'py>,
    values: Option<impl Into<Vec<f64>>>,
) -> PyResult<Option<Object<'py>>> {
    values.map(|values| array(py, &values.into())).transpose()
}

/// The entries of anything that NumPy takes for an array of this shape, row by row.
pub(crate) fn numbers(value: &Object<'_>, what: &str, shape: &[usize]) -> PyResult<Vec<f64>> {
    static AS_ARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = value.py();
    let refuse = |found: String| {
        let wanted = match shape {
            [length] => format!("{length} numbers"),
            _ => format!("an array of shape {shape:?}")
                .replace('[', "(")
                .replace(']', ")"),
        };
        PyValueError::new_err(format!("{what} must be {wanted}, not {found}"))
    };
    if value.is_none() {
        return Err(refuse("None".to_owned()));
    }
    let converted = AS_ARRAY
        .import(py, "numpy", "asarray")?
        .call1((value, py.get_type::<PyFloat>()))
        .map_err(|cause| refuse(format!("this {} ({cause})", type_name(value))))?;
    match PyBuffer::<f64>::get(&converted) {
        Ok(buffer) if buffer.shape() == shape => buffer.to_vec(py),
        _ => Err(refuse(format!("of shape {}", converted.getattr("shape")?))),
    }
}

pub(crate) fn type_name(value: &Object<'_>) -> String {
    let name = value.get_type().name();
    name.map_or_else(|_| "object".to_owned(), |name| name.to_string())
}

pub(crate) fn entries<const N: usize>(value: &Object<'_>, what: &str) -> PyResult<[f64; N]> {
    let values = numbers(value, what, &[N])?;
    Ok(std::array::from_fn(|index| values[index]))
}

pub(crate) fn vector(value: &Object<'_>, what: &str) -> PyResult<Vector3> {
    entries(value, what).map(Vector3::from)
}

pub(crate) fn state(value: &Object<'_>) -> PyResult<State> {
    entries(value, "a state").map(State::from_array)
}

/// A number, or an array that holds only one, as libraries give for a single prediction.
pub(crate) fn scalar(value: &Object<'_>, what: &str) -> PyResult<f64> {
    let only_entry = || value.call_method0("item")?.extract::<f64>();
    let number = match value.cast::<PyFloat>() {
        Ok(number) => Ok(number.value()),
        Err(_) => only_entry().or_else(|_| value.extract::<f64>()),
    };
    number.map_err(|_| PyValueError::new_err(format!("{what} must be one number, not {value:?}")))
}
