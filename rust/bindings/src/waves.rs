//! `ecgfast._core.waves`

#[pyo3::pymodule(submodule, name = "waves")]
pub mod exports {
    use ecgfast_core::frontend::like_beats::LikeBeats;
    use ecgfast_core::waves::{self, Method, inputs};
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::{run, to_python};

    /// A table's rows, one after another.
    type Flat<'py, T> = Bound<'py, PyArray1<T>>;

    #[pymodule_export]
    const CONTEXT_S: f64 = waves::CONTEXT_S;

    /// The trained network, from the bytes of a weights file or as shipped.
    #[pyclass(frozen, module = "ecgfast._core.waves")]
    struct Network(std::sync::Arc<waves::Network>);

    #[pymethods]
    impl Network {
        #[new]
        fn new(weights: Option<&[u8]>) -> PyResult<Self> {
            waves::MODEL.load(weights).map(Self).map_err(to_python)
        }
    }

    /// The points, levels and shapes. Without a network, the method is the area method.
    #[pyfunction]
    fn delineate<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, usize>,
        network: Option<&Network>,
        threads: usize,
    ) -> PyResult<(Flat<'py, f64>, Flat<'py, f64>, Flat<'py, u8>)> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        let method = network.map_or(Method::Area, |network| Method::Network(&network.0));
        let found =
            run(py, threads, |runner| waves::delineate(&signal, fs, beats, method, runner))?;
        Ok((
            found.points.into_flattened().into_pyarray(py),
            found.levels.into_flattened().into_pyarray(py),
            found.shapes.into_flattened().into_pyarray(py),
        ))
    }

    #[pyfunction]
    fn rate_leads<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, usize>,
        network: &Network,
        threads: usize,
    ) -> PyResult<Flat<'py, f64>> {
        let (signal, beats, network) = (signal.signal()?, beats.as_slice()?, &network.0);
        let rate =
            |runner: ecgfast_core::Runner| waves::rate_leads(&signal, fs, beats, network, runner);
        Ok(run(py, threads, rate)?.into_pyarray(py))
    }

    /// What the network sees of each beat of each lead: the window's channels, then the rhythm.
    /// A beat without signal gets zeros.
    #[pyfunction]
    fn network_inputs<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, usize>,
    ) -> PyResult<Flat<'py, f32>> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        let like = run(py, 1, |runner| LikeBeats::find(&signal, fs, beats, runner))?;
        let mut values = Vec::new();
        for lead in 0..like.windows.leads {
            for beat in 0..beats.len() {
                let mut seen = inputs::Inputs::ZERO;
                inputs::of_beat(&like, lead, beat, &mut seen);
                let steps = seen.samples.as_flattened().iter().chain(&seen.rhythm);
                values.extend(steps.map(|&steps| f32::from(steps) / f32::from(inputs::ONE)));
            }
        }
        Ok(values.into_pyarray(py))
    }
}
