//! Where a signal cannot be believed.

pub mod noisy;
