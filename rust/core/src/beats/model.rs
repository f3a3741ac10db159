//! The detector's weights: a perceptron for each stage. `training/models/beats.py` fits them.

use super::{fusion, likeness, shape};
use crate::Result;
use crate::nn::perceptron::Perceptron;
use crate::nn::{Shipped, Weights};

/// The number of features that each stage's network takes.
pub const STAGE_FEATURES: [usize; 3] = [shape::FEATURES, likeness::FEATURES, fusion::FEATURES];
/// The width of each network's first hidden layer. The first stage sees by far the most candidates.
pub const STAGE_WIDTHS: [usize; 3] = [32, 96, 64];

pub static MODEL: Shipped<Model> =
    Shipped::new("beats", include_bytes!("../../weights/beats.weights"), Model::read);

/// The networks of the three stages.
pub struct Model {
    pub(super) shape: Perceptron<{ shape::FEATURES }, { STAGE_WIDTHS[0] }>,
    pub(super) likeness: Perceptron<{ likeness::FEATURES }, { STAGE_WIDTHS[1] }>,
    pub(super) fusion: Perceptron<{ fusion::FEATURES }, { STAGE_WIDTHS[2] }>,
}

impl Model {
    fn read(weights: &Weights) -> Result<Self> {
        Ok(Self {
            shape: Perceptron::read(weights, "shape")?,
            likeness: Perceptron::read(weights, "likeness")?,
            fusion: Perceptron::read(weights, "fusion")?,
        })
    }
}
