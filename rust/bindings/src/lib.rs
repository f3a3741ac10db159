//! `ecgfast._core`: borrows arrays, releases the GIL, calls a kernel and converts its errors.

mod analyzer;
mod arrays;
mod aztec;
mod beats;
mod call;
mod classes;
mod codec;
mod columns;
mod css;
mod figures;
mod formats;
mod frontend;
mod labels;
mod likeness;
mod lot;
mod metrics;
mod quality;
mod rhythm;
mod syntactic;
mod tables;
mod waves;

#[pyo3::pymodule]
mod _core {
    use ecgfast_core::simd;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        analyzer::exports as analyzer, aztec::exports as aztec, beats::exports as beats,
        classes::exports as classes, codec::exports as codec, css::exports as css,
        figures::exports as figures, formats::exports as formats, frontend::exports as frontend,
        labels::exports as labels, likeness::exports as likeness, lot::exports as lot,
        metrics::exports as metrics, quality::exports as quality, rhythm::exports as rhythm,
        syntactic::exports as syntactic, tables::exports as tables, waves::exports as waves,
    };

    #[pyfunction]
    fn simd_levels() -> Vec<&'static str> {
        simd::available()
    }

    #[pyfunction]
    fn force_simd_level(name: &str) -> PyResult<()> {
        simd::force(name).map_err(crate::call::to_python)
    }

    /// Python finds the submodules of an extension only if they are listed in `sys.modules`.
    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let modules = module.py().import("sys")?.getattr("modules")?;
        for (name, member) in module.dict() {
            if member.is_instance_of::<PyModule>() {
                modules.set_item(format!("ecgfast._core.{name}"), member)?;
            }
        }
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
