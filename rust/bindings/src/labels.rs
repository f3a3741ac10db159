//! `ecgfast._core.labels`

use ecgfast_core::analyzer::labels::{Labels, Setting};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::columns::{borrow_columns, letter_array, letters, of_length, put_columns, stretches};

pub fn put_labels(table: &Bound<'_, PyDict>, labels: Labels) -> PyResult<()> {
    let Labels { label, own_label, usual_shape, premature, paced, escape } = labels;
    put_columns!(table, usual_shape, premature, paced, escape);
    table.set_item("label", letter_array(table.py(), label)?)?;
    table.set_item("own_label", letter_array(table.py(), own_label)?)
}

/// The columns of labels of an `Observations`, after a change to copies of them.
fn changed<'py>(
    seen: &Bound<'py, PyAny>,
    change: impl FnOnce(&mut Labels, &Setting) + Send,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, beats) = (seen.py(), seen.getattr("beats")?);
    let (label, own_label) =
        (letters(&beats.get_item("label")?)?, letters(&beats.get_item("own_label")?)?);
    of_length(&own_label, label.len())?;
    borrow_columns!(beats, label.len(), sample, family, usual_shape, premature, paced, escape);
    let [usual_shape, premature, paced, escape] =
        [usual_shape, premature, paced, escape].map(<[bool]>::to_vec);
    let mut labels = Labels { label, own_label, usual_shape, premature, paced, escape };
    let fs = seen.getattr(intern!(py, "record"))?.getattr(intern!(py, "fs"))?.extract()?;
    let setting = Setting {
        fs,
        samples: sample,
        families: family,
        stretches: stretches(seen)?.outside_noise(),
    };
    py.detach(|| change(&mut labels, &setting));
    let columns = PyDict::new(py);
    put_labels(&columns, labels)?;
    Ok(columns)
}

#[pyo3::pymodule(submodule, name = "labels")]
pub mod exports {
    use ecgfast_core::analyzer::labels;

    use super::*;

    #[pymodule_export]
    const CERTAIN: u8 = labels::CERTAIN;

    #[pyfunction]
    fn following_rhythm<'py>(seen: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        changed(seen, Labels::follow_rhythm)
    }

    #[pyfunction]
    fn relabelled<'py>(
        seen: &Bound<'py, PyAny>,
        rows: Vec<usize>,
        label: char,
    ) -> PyResult<Bound<'py, PyDict>> {
        changed(seen, |labels, _| rows.iter().for_each(|&row| labels.relabel(row, label)))
    }

    #[pyfunction]
    fn with_escapes<'py>(seen: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        changed(seen, Labels::find_escapes)
    }
}
