//! The methods of the five papers, each under its own name.

pub(crate) mod area;
pub mod aztec;
pub mod css;
pub mod lot;
pub mod syntactic;
