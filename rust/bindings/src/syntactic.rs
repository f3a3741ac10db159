//! `ecgfast._core.syntactic`

#[pyo3::pymodule(submodule, name = "syntactic")]
pub mod exports {
    use ecgfast_core::papers::syntactic::segments::{self, Rule};
    use ecgfast_core::papers::syntactic::{self, baseline, grammar, peaks};
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::run;

    type Floats<'py> = Bound<'py, PyArray1<f64>>;

    #[pyfunction]
    fn remove_baseline<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        // In Fortran order, each lead is one slice.
        let level = PyArray2::zeros(py, [signal.len(), signal.leads().len()], true);
        let mut borrowed = level.readwrite();
        let outs = borrowed.as_slice_mut()?.chunks_mut(signal.len().max(1));
        run(py, 1, |runner| {
            signal.leads().iter().zip(outs).try_for_each(|(lead, out)| {
                baseline::remove(lead, fs, beats, out);
                runner.check()
            })
        })?;
        Ok(level)
    }

    #[pyfunction]
    fn split_and_merge<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        tolerance: f64,
        summed: bool,
        longest: usize,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let lead = signal.signal()?.leads()[0];
        let rule = if summed { Rule::Summed } else { Rule::Rms };
        let vertices = run(py, 1, |runner| {
            segments::split_and_merge(&lead, tolerance, rule, longest, runner)
        })?;
        Ok(vertices.into_pyarray(py))
    }

    #[pyfunction]
    fn parse_peaks<'py>(
        py: Python<'py>,
        positions: PyReadonlyArray1<'py, f64>,
        amplitudes: PyReadonlyArray1<'py, f64>,
        slope_tolerance: f64,
        baseline_tolerance: f64,
    ) -> PyResult<([Floats<'py>; 4], String, String)> {
        let (positions, amplitudes) = (positions.as_slice()?, amplitudes.as_slice()?);
        let tolerances = peaks::Tolerances { slope: slope_tolerance, baseline: baseline_tolerance };
        let found = py.detach(|| peaks::parse(positions, amplitudes, tolerances));
        Ok((
            [found.onset, found.apex, found.offset, found.amplitude].map(|v| v.into_pyarray(py)),
            String::from_utf8(found.slope_string)?,
            String::from_utf8(found.baseline_string)?,
        ))
    }

    #[pyfunction]
    fn grammar_filter<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        e1: f64,
        e2: f64,
    ) -> PyResult<(Floats<'py>, Floats<'py>)> {
        let lead = signal.signal()?.leads()[0];
        let kept = py.detach(|| grammar::filter(&lead, fs, e1, e2));
        Ok((kept.positions.into_pyarray(py), kept.values.into_pyarray(py)))
    }

    #[pyfunction]
    fn survey(py: Python<'_>, signal: SignalArray<'_>, fs: f64) -> PyResult<(f64, f64, f64)> {
        let lead = signal.signal()?.leads()[0];
        let sizes = py.detach(|| syntactic::survey::survey(&lead, fs));
        Ok((sizes.swing, sizes.steepest_step, sizes.quiet_step))
    }
}
