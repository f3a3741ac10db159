//! `ecgfast._core.median_beats`

#[pyo3::pymodule(submodule, name = "median_beats")]
pub mod exports {
    use ecgfast_core::median_beats::{self, Block, LeadMeasures};
    use ecgfast_core::waves::MODEL;
    use numpy::{PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::{run, to_python};

    #[pymodule_export]
    const WINDOW_S: f64 = median_beats::WINDOW_S;

    type Windows<'py> =
        (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<f32>>, Bound<'py, PyArray1<f32>>);

    /// For each window its start and its beat or -1, the ends of its waves, and each lead's measures.
    /// `place` is the recording's sample at which `signal` begins, and the ends of its own part.
    #[pyfunction]
    fn measure<'py>(
        signal: SignalArray<'py>,
        fs: f64,
        place: [usize; 3],
        beats: PyReadonlyArray1<'py, usize>,
        noisy: Vec<Vec<usize>>,
        threads: usize,
        weights: Option<&[u8]>,
    ) -> PyResult<Windows<'py>> {
        let (py, [first, start, stop]) = (beats.py(), place);
        let block = Block {
            signal: &signal.signal()?,
            fs,
            first,
            own: start..stop,
            beats: beats.as_slice()?,
            noisy: &noisy,
        };
        let network = MODEL.load(weights).map_err(to_python)?;
        let windows = run(py, threads, |runner| median_beats::measure(&block, &network, runner))?;
        let places =
            windows.iter().flat_map(|it| [it.start as i64, it.beat.map_or(-1, |at| at as i64)]);
        let ends = windows.iter().flat_map(|it| it.ends_ms);
        let measures = windows.iter().flat_map(|it| &it.leads).flat_map(|lead| {
            let LeadMeasures { levels: it, qrs_ms, qt_ms } = lead;
            [it.st, it.st_error, it.early_st, it.qrs_top, it.qrs_bottom, *qrs_ms, *qt_ms]
        });
        Ok((
            PyArray1::from_iter(py, places),
            PyArray1::from_iter(py, ends.map(|value| value as f32)),
            PyArray1::from_iter(py, measures.map(|value| value as f32)),
        ))
    }
}
