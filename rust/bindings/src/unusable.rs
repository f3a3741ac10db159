//! `ecgfast._core.unusable`

#[pyo3::pymodule(submodule, name = "unusable")]
pub mod exports {
    use ecgfast_core::quality::{spans, unusable};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;
    use crate::quality::{SpanArray, span_array};

    #[pymodule_export]
    const CONTEXT_S: f64 = unusable::CONTEXT_S;

    /// The spans of all leads together, and of each.
    type Found<'py> = (SpanArray<'py>, Vec<SpanArray<'py>>);

    /// What is unusable, and the part of it that is lost.
    #[pyfunction]
    fn find<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        first_sample: usize,
        threads: usize,
    ) -> PyResult<(Found<'py>, Found<'py>)> {
        let signal = signal.signal()?;
        let leads =
            call::run(py, threads, |runner| unusable::find(&signal, fs, first_sample, runner))?;
        let (unusable, lost) = leads.into_iter().map(|lead| (lead.unusable, lead.lost)).unzip();
        let found = |leads: Vec<spans::Spans>| -> PyResult<_> {
            let each = leads.iter().map(|spans| span_array(py, spans)).collect::<PyResult<_>>()?;
            Ok((span_array(py, &spans::common(&leads))?, each))
        };
        Ok((found(unusable)?, found(lost)?))
    }
}
