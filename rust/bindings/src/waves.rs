//! `ecgfast._core.waves`

#[pyo3::pymodule(submodule, name = "waves")]
pub mod exports {
    use ecgfast_core::waves::{self, Method, inputs};
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::{run, to_python};

    /// A table's rows, one after another.
    type Flat<'py, T> = Bound<'py, PyArray1<T>>;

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
    #[pyfunction]
    fn network_inputs<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, usize>,
    ) -> PyResult<Flat<'py, f32>> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        let mut values = Vec::new();
        for beat in signal.leads().iter().flat_map(|&lead| inputs::of_all_beats(lead, fs, beats)) {
            let steps = beat.samples.as_flattened().iter().chain(&beat.rhythm);
            values.extend(steps.map(|&steps| f32::from(steps) / f32::from(inputs::ONE)));
        }
        Ok(values.into_pyarray(py))
    }
}
