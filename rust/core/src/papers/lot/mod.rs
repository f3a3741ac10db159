//! The lapped orthogonal transform (LOT), and the QRS detector that was published with it.

mod bank;
mod basis;
mod dct;
mod detector;
mod rules;

pub use bank::FilterBank;
pub use basis::basis;
pub use detector::detect;
