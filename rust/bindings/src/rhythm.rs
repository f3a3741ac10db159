//! `ecgfast._core.rhythm`

#[pyo3::pymodule(submodule, name = "rhythm")]
pub mod exports {
    use ecgfast_core::rhythm::{self, Block, heights, table};
    use numpy::{PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;

    type Floats<'py> = Bound<'py, PyArray1<f32>>;

    #[pymodule_export]
    const CHANNELS: usize = rhythm::CHANNELS;
    #[pymodule_export]
    const FEATURES: usize = rhythm::FEATURES;
    #[pymodule_export]
    const OUTPUTS: usize = rhythm::OUTPUTS;
    #[pymodule_export]
    const FRAMES_A_SECOND: usize = rhythm::FRAMES_A_SECOND;
    #[pymodule_export]
    const FIRST_MARK: usize = table::FIRST_MARK;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("RHYTHMS", table::RHYTHMS.map(|rhythm| rhythm.stretch.name()))?;
        module.add("MARKS", table::MARKS)
    }

    /// The size of the QRS complex in each lead, negative if it points down.
    #[pyfunction]
    fn qrs_heights(
        signal: SignalArray<'_>,
        fs: f64,
        beats: PyReadonlyArray1<'_, usize>,
    ) -> PyResult<Vec<f64>> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        Ok(signal
            .leads()
            .iter()
            .map(|lead| heights::typical(&heights::deflections(lead, fs, beats)))
            .collect())
    }

    #[pyfunction]
    fn inputs<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        beats: PyReadonlyArray1<'_, usize>,
        heights: Vec<f64>,
        frames: usize,
    ) -> PyResult<(Floats<'py>, Floats<'py>)> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        let inputs = call::run(py, 1, |_| {
            Ok(Block::new(&signal, fs, 0, beats, &heights)?.inputs(0..frames))
        })?;
        Ok((
            PyArray1::from_vec(py, inputs.leads.concat()),
            PyArray1::from_vec(py, inputs.intervals),
        ))
    }
}
