//! `ecgfast._core.analyzer`

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use ecgfast_core::analyzer::{
    BeatColumns, Detector, GivenBeats, Models, Observations, Recording, Request, Source,
    WaveColumns, Windows,
};
use ecgfast_core::frontend::Precision;
use ecgfast_core::quality::noisy;
use ecgfast_core::spans::Span;
use ecgfast_core::{Error, Result, Signal, beats, classes, rhythm, waves};
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{IntoPyDict, PyDict};

use crate::arrays::SignalArray;
use crate::call;
use crate::columns::{column, letters, of_length, put_columns, spans, stretch_dict};
use crate::labels::put_labels;

/// `ecgfast.analysis.engine.Job`
#[derive(FromPyObject)]
struct Job<'py> {
    record: Bound<'py, PyAny>,
    read: Py<PyAny>,
    bounds: Span,
    method: String,
    wave_method: String,
    wave_lead: Option<usize>,
    given: Option<Given<'py>>,
    criteria: Criteria,
    block_values: usize,
    read_whole_s: f64,
}

#[derive(FromPyObject)]
struct Given<'py> {
    samples: Bound<'py, PyAny>,
    labels: Option<Bound<'py, PyAny>>,
    paced: Option<Bound<'py, PyAny>>,
}

#[derive(FromPyObject)]
struct Criteria {
    pause_s: f64,
    min_af_s: f64,
}

/// Calls a job's `read`, from any thread. What that raises stops the analysis.
struct Reader<'a> {
    read: Py<PyAny>,
    raised: &'a OnceLock<PyErr>,
}

impl Source for Reader<'_> {
    fn read(&self, span: Span, precision: Precision, take: &mut dyn FnMut(&Signal)) -> Result<()> {
        let read = |py: Python<'_>| -> PyResult<()> {
            let dtype = if precision == Precision::Single { "float32" } else { "float64" };
            let samples = self.read.call1(py, (span[0], span[1], dtype))?;
            take(&samples.extract::<SignalArray>(py)?.signal()?);
            Ok(())
        };
        Python::attach(read).map_err(|error| {
            self.raised.get_or_init(|| error);
            Error::Interrupted
        })
    }
}

impl Given<'_> {
    fn beats(self) -> PyResult<GivenBeats> {
        let (samples, mut classes) = (column(&self.samples)?.to_vec()?, None);
        if let Some((labels, paced)) = self.labels.zip(self.paced) {
            let (labels, paced) = (letters(&labels)?, column(&paced)?.to_vec()?);
            of_length(&labels, samples.len()).and(of_length(&paced, samples.len()))?;
            classes = Some((labels, paced));
        }
        Ok(GivenBeats { samples, classes })
    }
}

impl Job<'_> {
    fn for_engine(self, raised: &OnceLock<PyErr>) -> PyResult<(Recording<'_>, Request)> {
        let (py, record) = (self.record.py(), &self.record);
        let recording = Recording {
            source: Box::new(Reader { read: self.read, raised }),
            fs: record.getattr(intern!(py, "fs"))?.extract()?,
            leads: record.getattr(intern!(py, "leads"))?.len()?,
            samples: record.getattr(intern!(py, "n_samples"))?.extract()?,
            gaps: spans(&record.call_method0(intern!(py, "gaps"))?)?,
        };
        let request = Request {
            bounds: self.bounds,
            detector: match self.method.as_str() {
                "lot" => Detector::Lot,
                "css" => Detector::Css,
                _ => Detector::Trained,
            },
            given: self.given.map(Given::beats).transpose()?,
            by_area: self.wave_method == "area",
            wave_lead: self.wave_lead,
            pause_s: self.criteria.pause_s,
            min_af_s: self.criteria.min_af_s,
            block_values: self.block_values,
            read_whole_s: self.read_whole_s,
        };
        Ok((recording, request))
    }
}

fn models(substitutes: &HashMap<String, PyBackedBytes>) -> Result<Models> {
    let file = |name: &str| substitutes.get(name).map(|bytes| &bytes[..]);
    Ok(Models {
        beats: beats::MODEL.load(file("beats"))?,
        quality: noisy::MODEL.load(file("quality"))?,
        waves: waves::MODEL.load(file("waves"))?,
        classes: classes::MODEL.load(file("classes"))?,
        rhythm: rhythm::MODEL.load(file("rhythm"))?,
    })
}

fn found_dict(py: Python<'_>, found: Observations) -> PyResult<Bound<'_, PyDict>> {
    let Observations {
        wave_lead,
        beats,
        stretches,
        blocked_p_waves,
        af_is_known,
        complexes,
        windows,
        costs,
    } = found;
    let BeatColumns { sample, tick, quiet, waves, labels, family, confidence } = beats;
    let (all, beats) = (PyDict::new(py), PyDict::new(py));
    put_columns!(beats, sample, tick, quiet, family, confidence);
    put_labels(&beats, labels)?;
    put_waves(&beats, waves)?;
    put_columns!(all, blocked_p_waves, complexes);
    all.set_item("beats", beats)?;
    all.set_item("wave_lead", wave_lead)?;
    all.set_item("af_is_known", af_is_known)?;
    all.set_item("stretches", stretch_dict(py, &stretches)?)?;
    all.set_item("seconds", costs.seconds().into_py_dict(py)?)?;
    all.set_item("frames_read", costs.frames_read.load(Ordering::Relaxed))?;

    let Windows { starts, samples, ends_ms, measures } = windows;
    let shapes = ([starts.len(), 4], [starts.len(), measures.len() / starts.len().max(1), 7]);
    let ends_ms = ends_ms.into_flattened().into_pyarray(py).reshape(shapes.0)?;
    let measures = measures.into_flattened().into_pyarray(py).reshape(shapes.1)?;
    all.set_item(
        "windows",
        (starts.into_pyarray(py), samples.into_pyarray(py), ends_ms, measures),
    )?;
    Ok(all)
}

fn put_waves(table: &Bound<'_, PyDict>, waves: WaveColumns) -> PyResult<()> {
    let [p_onset, p_peak, p_offset, qrs_onset, qrs_offset, t_onset, t_peak, t_offset] =
        waves.points;
    let [p_amplitude_mv, qrs_amplitude_mv, t_amplitude_mv, st_level_mv] = waves.levels;
    let [p_shape, qrs_shape, t_shape] = waves.shapes;
    put_columns!(
        table, p_onset, p_peak, p_offset, qrs_onset, qrs_offset, t_onset, t_peak, t_offset
    );
    put_columns!(table, p_amplitude_mv, qrs_amplitude_mv, t_amplitude_mv, st_level_mv);
    put_columns!(table, p_shape, qrs_shape, t_shape);
    Ok(())
}

#[pyo3::pymodule(submodule, name = "analyzer")]
pub mod exports {
    use ecgfast_core::analyzer::{self, matching, pauses};
    use numpy::{PyArray1, PyReadonlyArray1};

    use super::*;
    use crate::columns::{SpanArray, span_array};

    #[pymodule_export]
    const STRIP_S: f64 = analyzer::STRIP_S;
    #[pymodule_export]
    const TICKS_A_SAMPLE: i64 = analyzer::TICKS_A_SAMPLE;
    #[pymodule_export]
    const MIN_VF_S: f64 = analyzer::MIN_VF_S;
    #[pymodule_export]
    const MATCH_S: f64 = matching::MATCH_S;
    #[pymodule_export]
    const OWN_WAVES_S: f64 = matching::OWN_WAVES_S;

    /// `substitutes` has the weights files that take the place of shipped ones, by model.
    #[pyfunction]
    fn observe<'py>(
        py: Python<'py>,
        jobs: Vec<Job<'py>>,
        substitutes: HashMap<String, PyBackedBytes>,
        threads: usize,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (models, raised) = (models(&substitutes).map_err(call::to_python)?, OnceLock::new());
        let jobs =
            jobs.into_iter().map(|job| job.for_engine(&raised)).collect::<PyResult<Vec<_>>>()?;
        let found = call::run(py, threads, |runner| analyzer::observe_each(&jobs, &models, runner));
        let found = raised.get().map_or(found, |error| Err(error.clone_ref(py)))?;
        found.into_iter().map(|it| found_dict(py, it)).collect()
    }

    /// The beat table's columns of the waves in the first lead of `signal`.
    #[pyfunction]
    fn wave_columns<'py>(
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (columns, marks) = (PyDict::new(beats.py()), beats.as_slice()?);
        let (lead, beats) = (signal.signal()?.leads()[0].into(), positions(marks));
        let method = waves::Method::Network(waves::MODEL.get());
        let found = call::run(columns.py(), 1, |runner| {
            waves::delineate(&lead, fs, &beats, method, runner)
        })?;
        put_waves(&columns, WaveColumns::of(&found, marks, |_| true))?;
        Ok(columns)
    }

    #[pyfunction]
    fn judged_from_s(pause_s: f64) -> f64 {
        pauses::judged_from_s(pause_s)
    }

    #[pyfunction]
    fn find_pauses<'py>(
        signal: SignalArray<'py>,
        fs: f64,
        beats: PyReadonlyArray1<'py, i64>,
        pause_s: f64,
    ) -> PyResult<Bound<'py, PyArray1<bool>>> {
        Ok(pauses::find(&signal.signal()?, fs, &positions(beats.as_slice()?), pause_s)
            .into_pyarray(beats.py()))
    }

    #[pyfunction]
    fn without_beats_between<'py>(
        stretches: &Bound<'py, PyAny>,
        marked: &Bound<'py, PyAny>,
        fs: f64,
    ) -> PyResult<SpanArray<'py>> {
        let left =
            pauses::without_beats_between(&spans(stretches)?, column(marked)?.as_slice()?, fs);
        span_array(stretches.py(), &left)
    }

    fn positions(beats: &[i64]) -> Vec<usize> {
        beats.iter().map(|&beat| beat as usize).collect()
    }
}
