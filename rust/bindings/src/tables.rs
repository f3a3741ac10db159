//! `ecgfast._core.tables`: the results' columns as the bytes of Arrow and of annotation files.

#[pyo3::pymodule(submodule, name = "tables")]
pub mod exports {
    use std::array::from_fn;

    use ecgfast_core::formats::annotations::{Encoder, Event};
    use numpy::{IntoPyArray, PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
    use pyo3::prelude::*;
    use pyo3::types::PyBytes;

    use crate::columns::{column, letters, of_length};

    type Any<'py> = Bound<'py, PyAny>;

    /// The buffers of a column of the Arrow type `kind`: which values are known, then the data.
    #[pyfunction]
    fn arrow_buffers<'py>(
        values: &Bound<'py, PyUntypedArray>,
        kind: &str,
    ) -> PyResult<Vec<Any<'py>>> {
        let py = values.py();
        let bits = |is_set: &dyn Fn(usize) -> bool| {
            let rows = values.len();
            let byte = |first: usize| {
                (first..rows.min(first + 8)).map(|row| u8::from(is_set(row)) << (row % 8)).sum()
            };
            PyBytes::new(py, &(0..rows).step_by(8).map(byte).collect::<Vec<u8>>()).into_any()
        };
        Ok(match kind {
            "bool" => {
                let flags = column::<bool>(values)?;
                let flags = flags.as_slice()?;
                vec![bits(&|_| true), bits(&|row| flags[row])]
            }
            "string" => {
                let codes = values
                    .call_method0("ravel")?
                    .call_method1("view", (numpy::dtype::<u32>(py),))?;
                let codes = column::<u32>(&codes)?;
                let (mut text, mut offsets) = (String::new(), vec![0]);
                for own in codes.as_slice()?.chunks((codes.len() / values.len().max(1)).max(1)) {
                    for &code in own.iter().filter(|&&code| code > 0) {
                        match char::from_u32(code) {
                            Some(letter) => text.push(letter),
                            None => text += &format!("\\u{code:04x}"), // a byte of no encoding
                        }
                    }
                    offsets.push(text.len() as i32);
                }
                let known = bits(&|row| offsets[row] < offsets[row + 1]);
                vec![
                    known,
                    offsets.into_pyarray(py).into_any(),
                    PyBytes::new(py, text.as_bytes()).into_any(),
                ]
            }
            "int64" if values.dtype().is_equiv_to(&numpy::dtype::<i64>(py)) => {
                let numbers = column::<i64>(values)?;
                let slice = numbers.as_slice()?;
                vec![bits(&|row| slice[row] >= 0), numbers.as_any().clone()]
            }
            _ => {
                let numbers = column::<f64>(values)?;
                let slice = numbers.as_slice()?;
                match kind {
                    "int64" => {
                        let whole: Vec<_> = slice.iter().map(|&number| number as i64).collect();
                        vec![bits(&|row| slice[row] >= 0.0), whole.into_pyarray(py).into_any()]
                    }
                    _ => vec![bits(&|row| !slice[row].is_nan()), numbers.as_any().clone()],
                }
            }
        })
    }

    /// Each method gives the next bytes of one annotation file.
    #[pyclass]
    struct AnnotationEncoder(Encoder);

    #[pymethods]
    impl AnnotationEncoder {
        #[new]
        fn new(rate: &str) -> Self {
            Self(Encoder::new(rate))
        }

        fn labels(
            &mut self,
            beats: &Any,
            symbols: &Any,
            events: Vec<(i64, char, i16, String)>,
        ) -> PyResult<Vec<u8>> {
            let (beats, symbols) = (column::<i64>(beats)?, letters(symbols)?);
            let beats = of_length(beats.as_slice()?, symbols.len())?;
            let event = |(sample, symbol, subtype, note)| Event { sample, symbol, subtype, note };
            self.0.labels(
                beats.iter().copied().zip(symbols),
                &events.into_iter().map(event).collect::<Vec<_>>(),
            );
            Ok(self.0.take())
        }

        /// `points` has a row for the onset, the peak and the offset of each wave.
        fn waves(&mut self, points: &Any) -> PyResult<Vec<u8>> {
            let (py, points) = (points.py(), column::<f64>(points)?);
            let (points, beats) = (points.as_slice()?, points.len() / 9);
            let of_beat =
                |beat| from_fn(|wave| from_fn(|at| points[(3 * wave + at) * beats + beat]));
            py.detach(|| self.0.waves((0..beats).map(of_beat)));
            Ok(self.0.take())
        }
    }
}
