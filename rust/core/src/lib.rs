//! The kernels of ecgfast: slices in, values out, and no Python.

#![forbid(unsafe_code)]

pub mod analyzer;
pub mod beats;
pub mod classes;
pub mod codec;
pub mod dsp;
pub mod error;
pub mod figures;
pub mod formats;
pub mod frontend;
pub mod likeness;
pub mod median_beats;
pub mod metrics;
pub mod nn;
pub mod papers;
pub mod quality;
pub mod rhythm;
pub mod runner;
pub mod signal;
pub mod simd;
pub mod spans;
pub mod templates;
pub mod timing;
pub mod waves;

pub use error::{Error, Result};
pub use runner::Runner;
pub use signal::{Lead, Samples, Signal};
