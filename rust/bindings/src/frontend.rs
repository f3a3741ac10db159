//! `ecgfast._core.frontend`

#[pyo3::pymodule(submodule, name = "frontend")]
pub mod exports {
    use ecgfast_core::frontend::{self, Precision, StoredLead, hum, unusable};
    use ecgfast_core::spans::Spans;
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::run;
    use crate::columns::{SpanArray, span_array};

    #[pymodule_export]
    const FAULTS_CONTEXT_S: f64 = unusable::CONTEXT_S;
    #[pymodule_export]
    const HUM_CONTEXT_S: f64 = hum::CONTEXT_S;
    #[pymodule_export]
    const HARMFUL_HUM: f64 = hum::HARMFUL;

    /// The spans of all leads together, and of each.
    type Found<'py> = (SpanArray<'py>, Vec<SpanArray<'py>>);
    type Patch<'py> = (usize, usize, Bound<'py, PyArray1<f64>>);

    /// What is unusable, and the part of it that is lost.
    #[pyfunction]
    fn faults<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        first_sample: usize,
        threads: usize,
    ) -> PyResult<(Found<'py>, Found<'py>)> {
        let signal = signal.signal()?;
        let leads = run(py, threads, |runner| unusable::find(&signal, fs, first_sample, runner))?;
        let (unusable, lost) = leads.into_iter().map(|lead| (lead.unusable, lead.lost)).unzip();
        let found = |leads: Vec<Spans>| -> PyResult<_> {
            let each = leads.iter().map(|spans| span_array(py, spans)).collect::<PyResult<_>>()?;
            Ok((span_array(py, &Spans::common(&leads))?, each))
        };
        Ok((found(unusable)?, found(lost)?))
    }

    /// The lead, first sample and values without hum of each stretch that hums.
    #[pyfunction]
    fn hum_patches<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        faintest: f64,
        threads: usize,
    ) -> PyResult<Vec<Patch<'py>>> {
        let signal = signal.signal()?;
        let patches = run(py, threads, |runner| hum::patches(&signal, fs, faintest, 0, runner))?;
        Ok(patches.into_iter().map(|it| (it.lead, it.start, it.samples.into_pyarray(py))).collect())
    }

    /// (leads, samples) as every stage of the analysis sees them, from sample `first` of a recording.
    #[pyfunction]
    fn prepared<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        first: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let signal = signal.signal()?;
        let mut leads = vec![StoredLead::with_capacity(Precision::Double, 0); signal.leads().len()];
        leads.iter_mut().zip(signal.leads()).for_each(|(stored, lead)| stored.append(lead));
        run(py, 1, |runner| frontend::prepare(&mut leads, fs, first, runner))?;
        let mut values = vec![0.0; leads.len() * signal.len()];
        let rows = values.chunks_mut(signal.len().max(1));
        leads.iter().zip(rows).for_each(|(lead, row)| lead.view().read(0, row));
        values.into_pyarray(py).reshape([leads.len(), signal.len()])
    }
}
