//! `ecgfast._core.classes`

#[pyo3::pymodule(submodule, name = "classes")]
pub mod exports {
    use ecgfast_core::classes::{self, Verdict, features};
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::{ArgumentError, run, to_python};

    /// A table's rows, one after another.
    type Flat<'py, T> = Bound<'py, PyArray1<T>>;
    type Classes<'py> = (Flat<'py, u8>, Flat<'py, u8>, Flat<'py, i64>);

    #[pymodule_export]
    const MAX_LEADS: usize = classes::MAX_LEADS;
    #[pymodule_export]
    const LEAD_FEATURES: usize = features::OF_LEAD;
    #[pymodule_export]
    const RHYTHM_FEATURES: usize = features::OF_RHYTHM;
    #[pymodule_export]
    const USUAL: u8 = Verdict::USUAL;
    #[pymodule_export]
    const PREMATURE: u8 = Verdict::PREMATURE;

    #[pyclass]
    struct Classifier(Option<classes::Classifier>);

    #[pymethods]
    impl Classifier {
        #[new]
        fn new(fs: f64, weights: Option<&[u8]>) -> PyResult<Self> {
            let network = classes::MODEL.load(weights).map_err(to_python)?;
            Ok(Self(Some(classes::Classifier::new(fs, network))))
        }

        fn add<'py>(
            &mut self,
            py: Python<'py>,
            signal: SignalArray<'py>,
            beats: PyReadonlyArray1<'py, usize>,
            first: usize,
            stop: usize,
            threads: usize,
        ) -> PyResult<()> {
            let (signal, beats) = (signal.signal()?, beats.as_slice()?);
            let classifier = self.0.as_mut().ok_or_else(finished)?;
            run(py, threads, |runner| classifier.add(&signal, beats, first..stop, runner))
        }

        /// The verdicts' codes, their classes' probabilities in percent, and the families.
        fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Classes<'py>> {
            let classifier = self.0.take().ok_or_else(finished)?;
            let (verdicts, families) = run(py, 1, |runner| classifier.finish(runner))?;
            let codes = PyArray1::from_iter(py, verdicts.iter().map(|verdict| verdict.code));
            let percents = PyArray1::from_iter(py, verdicts.iter().flat_map(|it| it.percents));
            Ok((codes, percents, families.into_pyarray(py)))
        }
    }

    fn finished() -> PyErr {
        ArgumentError::new_err("this classifier has finished; make a new one")
    }

    /// What the network sees of one page: each lead's rows, the rhythm's, and the beats' clusters.
    #[pyfunction]
    fn network_inputs<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, usize>,
    ) -> PyResult<(Flat<'py, f32>, Flat<'py, f32>, Flat<'py, usize>)> {
        let inputs =
            classes::network_inputs(&signal.signal()?, fs, beats.as_slice()?).map_err(to_python)?;
        Ok((
            inputs.leads.concat().into_flattened().into_pyarray(py),
            inputs.rhythm.into_flattened().into_pyarray(py),
            inputs.clusters.into_pyarray(py),
        ))
    }
}
