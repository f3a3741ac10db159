//! The layers of every network, and the files that hold their weights.

pub mod dilated;
pub mod fixed;
mod layer;
pub mod perceptron;
mod weights;

pub use layer::{Layer, Output};
pub use weights::{Shipped, Weights};
