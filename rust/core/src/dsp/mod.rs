//! Small building blocks that several kernels share.

pub mod flicker;
pub mod frame_filters;
pub mod ranks;
pub mod sums;
