//! Columns, spans and labels, between NumPy and the core.

use ecgfast_core::rhythm::stretches::{Stretch, Stretches};
use ecgfast_core::spans::Spans;
use numpy::{
    Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::ArgumentError;

pub type SpanArray<'py> = Bound<'py, PyArray2<i64>>;

/// The array in one piece of memory. It is copied only if it has another type or layout.
pub fn column<'py, T: Element>(array: &Bound<'py, PyAny>) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    match array.extract::<PyReadonlyArrayDyn<T>>() {
        Ok(borrowed) if borrowed.is_c_contiguous() => Ok(borrowed),
        _ => {
            let (numpy, dtype) = (array.py().import("numpy")?, numpy::dtype::<T>(array.py()));
            Ok(numpy.call_method1("ascontiguousarray", (array, dtype))?.extract()?)
        }
    }
}

/// Declares a slice for each named column of a dict. All must have `$rows` rows.
macro_rules! borrow_columns {
    ($table:expr, $rows:expr, $($name:ident),*) => {$(
        let $name = $table.get_item(pyo3::intern!($table.py(), stringify!($name)))?;
        let $name = $crate::columns::column(&$name)?;
        let $name = $crate::columns::of_length($name.as_slice()?, $rows)?;
    )*};
}
pub(crate) use borrow_columns;

pub fn of_length<T>(values: &[T], rows: usize) -> PyResult<&[T]> {
    match values.len() == rows {
        true => Ok(values),
        false => Err(ArgumentError::new_err("the columns of a table must be of equal length")),
    }
}

/// From texts of one letter or none.
pub fn letters(texts: &Bound<'_, PyAny>) -> PyResult<Vec<char>> {
    let codes =
        texts.call_method1(intern!(texts.py(), "view"), (numpy::dtype::<u32>(texts.py()),))?;
    let codes = column::<u32>(&codes)?;
    Ok(codes.as_slice()?.iter().map(|&code| char::from(code as u8)).collect())
}

pub fn letter_array(py: Python<'_>, letters: Vec<char>) -> PyResult<Bound<'_, PyAny>> {
    let codes: Vec<_> = letters.into_iter().map(u32::from).collect();
    codes.into_pyarray(py).call_method1(intern!(py, "view"), (intern!(py, "U1"),))
}

pub fn spans(array: &Bound<'_, PyAny>) -> PyResult<Spans> {
    Ok(column::<i64>(array)?.as_slice()?.as_chunks::<2>().0.iter().copied().collect())
}

pub fn span_array<'py>(py: Python<'py>, spans: &Spans) -> PyResult<SpanArray<'py>> {
    PyArray1::from_slice(py, spans.as_flattened()).reshape([spans.len(), 2])
}

/// Those of an `Observations`, as they are stored.
pub fn stretches(seen: &Bound<'_, PyAny>) -> PyResult<Stretches> {
    let (py, mut stretches) = (seen.py(), Stretches::default());
    for (name, array) in seen.getattr(intern!(py, "rhythms"))?.cast::<PyDict>()? {
        let name: &str = name.extract()?;
        if let Some(kind) = Stretch::ALL.into_iter().find(|kind| kind.name() == name) {
            stretches[kind] = spans(&array)?;
        }
    }
    stretches[Stretch::Unusable] = spans(&seen.getattr(intern!(py, "unusable"))?)?;
    stretches[Stretch::Noisy] = spans(&seen.getattr(intern!(py, "noisy"))?)?;
    Ok(stretches)
}

/// By name, without the kinds that have no span.
pub fn stretch_dict<'py>(py: Python<'py>, stretches: &Stretches) -> PyResult<Bound<'py, PyDict>> {
    let named = PyDict::new(py);
    for kind in Stretch::ALL.into_iter().filter(|&kind| !stretches[kind].is_empty()) {
        named.set_item(kind.name(), span_array(py, &stretches[kind])?)?;
    }
    Ok(named)
}

/// Puts each named vector into a dict as an array.
macro_rules! put_columns {
    ($table:expr, $($name:ident),*) => {$(
        let array = numpy::IntoPyArray::into_pyarray(Vec::from($name), $table.py());
        $table.set_item(pyo3::intern!($table.py(), stringify!($name)), array)?;
    )*};
}
pub(crate) use put_columns;
