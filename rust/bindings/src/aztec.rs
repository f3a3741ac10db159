//! `ecgfast._core.aztec`

#[pyo3::pymodule(submodule, name = "aztec")]
pub mod exports {
    use ecgfast_core::papers::aztec::{
        self, Cutting, Decoder, Header, Reference, Sample, SampleType,
    };
    use numpy::{Element, PyReadonlyArray1, PyReadwriteArray2};
    use pyo3::prelude::*;
    use pyo3::types::PyBytes;

    use crate::arrays::SignalArray;
    use crate::call::{ArgumentError, run, to_python};

    /// `css` holds the peaks, the sampling rate, and whether the reference is renewed.
    #[pyfunction]
    fn encode<'py>(
        py: Python<'py>,
        samples: SignalArray<'py>,
        sample_type: (u8, bool),
        flat: bool,
        threshold: f64,
        css: Option<(PyReadonlyArray1<'py, i64>, f64, bool)>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let signal = samples.signal()?;
        let sample_type = SampleType::new(sample_type.0, sample_type.1)
            .ok_or_else(|| ArgumentError::new_err("samples must have 1, 2, 4 or 8 bytes"))?;
        let header = Header::new(&signal, sample_type, flat);
        let plan = css.map_or(Cutting::PLAIN, |(peaks, fs, renewed)| {
            let peaks: Vec<usize> = peaks.as_array().iter().map(|&peak| peak as usize).collect();
            Cutting::around(&peaks, if renewed { Reference::Renewed } else { Reference::Fixed }, fs)
        });
        let threshold = threshold as i64;
        let data = run(py, 1, |runner| aztec::encode(&signal, &header, &plan, threshold, runner))?;
        Ok(PyBytes::new(py, &data))
    }

    /// The samples' NumPy type code, their number in a lead, the leads, and whether they are flat.
    #[pyfunction]
    fn describe(data: &[u8]) -> PyResult<(String, usize, usize, bool)> {
        let Header { sample_type: SampleType { bytes, signed }, len, leads, flat } =
            *Decoder::new(data).map_err(to_python)?.header();
        Ok((format!("{}{bytes}", if signed { 'i' } else { 'u' }), len, leads, flat))
    }

    /// A (leads, samples) array to fill.
    #[derive(FromPyObject)]
    enum Output<'py> {
        I16(PyReadwriteArray2<'py, i16>),
        I32(PyReadwriteArray2<'py, i32>),
    }

    #[pyfunction]
    fn decode(data: &[u8], smooth: bool, out: Output<'_>) -> PyResult<()> {
        match out {
            Output::I16(out) => fill(data, smooth, out),
            Output::I32(out) => fill(data, smooth, out),
        }
    }

    fn fill<T: Sample + Element>(
        data: &[u8],
        smooth: bool,
        mut out: PyReadwriteArray2<'_, T>,
    ) -> PyResult<()> {
        let py = out.py();
        let out = out.as_slice_mut()?;
        run(py, 1, |runner| Decoder::new(data)?.decode(out, smooth, runner))
    }
}
