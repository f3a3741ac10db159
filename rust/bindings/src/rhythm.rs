//! `ecgfast._core.rhythm`

#[pyo3::pymodule(submodule, name = "rhythm")]
pub mod exports {
    use ecgfast_core::rhythm::{self, Block, MODEL, decoder};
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
    const STEPS_A_NAT: f32 = decoder::STEPS_A_NAT;
    #[pymodule_export]
    const IMPOSSIBLE: u8 = decoder::IMPOSSIBLE;
    #[pymodule_export]
    const FIBRILLATING: u8 = decoder::FIBRILLATING;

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

    #[pyfunction]
    #[allow(clippy::too_many_arguments)]
    fn logits<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        first_sample: usize,
        beats: PyReadonlyArray1<'_, usize>,
        heights: Vec<f64>,
        stretches: Vec<[usize; 2]>,
        threads: usize,
        weights: Option<&[u8]>,
    ) -> PyResult<Vec<Floats<'py>>> {
        let (signal, beats) = (signal.signal()?, beats.as_slice()?);
        let stretches: Vec<_> = stretches.iter().map(|&[start, stop]| start..stop).collect();
        let logits = call::run(py, threads, |runner| {
            let block = Block::new(&signal, fs, first_sample, beats, &heights)?;
            block.logits(&stretches, &*MODEL.load(weights)?, runner)
        })?;
        Ok(logits.into_iter().map(|logits| PyArray1::from_vec(py, logits)).collect())
    }

    #[pyfunction]
    #[allow(clippy::too_many_arguments)]
    fn decode<'py>(
        py: Python<'py>,
        evidence: PyReadonlyArray1<'_, u8>,
        flags: PyReadonlyArray1<'_, u8>,
        switch_costs: Vec<f32>,
        atria: Vec<[bool; 2]>,
        fibrillation_cost: f32,
        unseen_cost: f32,
        shares: PyReadonlyArray1<'_, f32>,
        bonuses: PyReadonlyArray1<'_, f32>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let (evidence, flags) = (evidence.as_slice()?, flags.as_slice()?);
        let rules = decoder::Rules {
            switch_costs: &switch_costs,
            atria: &atria,
            fibrillation_cost,
            unseen_cost,
            shares: shares.as_slice()?,
            bonuses: bonuses.as_slice()?,
        };
        Ok(PyArray1::from_vec(py, call::run(py, 1, |_| decoder::decode(evidence, flags, &rules))?))
    }
}
