//! The one format of weights files. `training/weights.py` writes it.
//!
//! A file is `ECGW`, the version as a byte, the model's name, and then tensors to its end. A tensor
//! is its name, its storage type's name, its rank as a byte, a `u32` for each dimension, and its
//! values row by row. A name is its length as a byte, then ASCII. Numbers are little-endian.
//!
//! | Storage | Values |
//! |---|---|
//! | `f32`, `f16` | IEEE 754 floats |
//! | `i16` | Whole numbers of 1/4096 |
//! | `i8` | An `f32` scale for each column, then whole numbers of it |

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::fixed::WEIGHT_BITS;
use crate::{Error, Result};

const MAGIC_AND_VERSION: &[u8] = b"ECGW\x01";

/// A model whose weights are compiled in.
pub struct Shipped<M> {
    name: &'static str,
    file: &'static [u8],
    read: fn(&Weights) -> Result<M>,
    model: OnceLock<Arc<M>>,
}

impl<M> Shipped<M> {
    pub const fn new(
        name: &'static str,
        file: &'static [u8],
        read: fn(&Weights) -> Result<M>,
    ) -> Self {
        Self { name, file, read, model: OnceLock::new() }
    }

    /// The model with its shipped weights.
    pub fn get(&self) -> &Arc<M> {
        self.model.get_or_init(|| self.load(Some(self.file)).expect("the shipped weights fit"))
    }

    /// The model with the weights of the file `substitute`, or else with its shipped ones.
    pub fn load(&self, substitute: Option<&[u8]>) -> Result<Arc<M>> {
        match substitute {
            Some(file) => (self.read)(&Weights::parse(file, self.name)?).map(Arc::new),
            None => Ok(Arc::clone(self.get())),
        }
    }
}

/// The tensors of a file, by name.
pub struct Weights(HashMap<String, Tensor>);

struct Tensor {
    shape: Vec<usize>,
    values: Vec<f32>,
}

impl Weights {
    pub fn parse(file: &[u8], model: &str) -> Result<Self> {
        let parse = || {
            let rest = &mut file.strip_prefix(MAGIC_AND_VERSION)?;
            take_name(rest).filter(|&name| name == model)?;
            let mut tensors = HashMap::new();
            while !rest.is_empty() {
                tensors.insert(take_name(rest)?.to_owned(), take_tensor(rest)?);
            }
            Some(Self(tensors))
        };
        parse().ok_or_else(|| Error::Argument(format!("this is no whole file of {model} weights")))
    }

    /// The values of a tensor, row by row.
    pub fn tensor(&self, name: &str, shape: &[usize]) -> Result<&[f32]> {
        let found = self.0.get(name).filter(|tensor| tensor.shape == shape);
        found.map(|tensor| tensor.values.as_slice()).ok_or_else(|| {
            Error::Argument(format!("the weights have no tensor {name} of shape {shape:?}"))
        })
    }

    /// A layer's matrix, with a row for each input, and its biases.
    pub fn layer(&self, name: &str, inputs: usize, outputs: usize) -> Result<(&[f32], &[f32])> {
        let matrix = self.tensor(&format!("{name}.weight"), &[inputs, outputs])?;
        Ok((matrix, self.tensor(&format!("{name}.bias"), &[outputs])?))
    }
}

fn take_name<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    let length = *rest.split_off_first()?;
    str::from_utf8(rest.split_off(..length.into())?).ok()
}

fn take_numbers<const SIZE: usize, T>(
    rest: &mut &[u8],
    count: usize,
    number: impl Fn([u8; SIZE]) -> T,
) -> Option<Vec<T>> {
    let words = rest.split_off(..count.checked_mul(SIZE)?)?.as_chunks().0;
    Some(words.iter().copied().map(number).collect())
}

fn take_tensor(rest: &mut &[u8]) -> Option<Tensor> {
    let (storage, rank) = (take_name(rest)?, *rest.split_off_first()?);
    let shape = take_numbers(rest, rank.into(), |word| u32::from_le_bytes(word) as usize)?;
    let count = shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size))?;
    let values = match storage {
        "f32" => take_numbers(rest, count, f32::from_le_bytes)?,
        "f16" => take_numbers(rest, count, |word| from_half(u16::from_le_bytes(word)))?,
        "i16" => take_numbers(rest, count, |word| {
            f32::from(i16::from_le_bytes(word)) / (1 << WEIGHT_BITS) as f32
        })?,
        "i8" => {
            let scales = take_numbers(rest, *shape.last()?, f32::from_le_bytes)?;
            let steps = take_numbers(rest, count, i8::from_le_bytes)?;
            let scaled = steps.iter().zip(scales.iter().cycle());
            scaled.map(|(&step, scale)| f32::from(step) * scale).collect()
        }
        _ => return None,
    };
    Some(Tensor { shape, values })
}

/// A finite `f16`. Its exponent's bias is 112 less than that of an `f32`.
fn from_half(bits: u16) -> f32 {
    let (sign, size) = (u32::from(bits & 0x8000) << 16, u32::from(bits & 0x7fff) << 13);
    f32::from_bits(sign | size) * f32::from_bits((127 + 112) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &[u8] = b"ECGW\x01\x03toy\
        \x01a\x03f16\x01\x03\0\0\0\x00\x3c\x00\xc1\x01\x00\
        \x01b\x02i8\x02\x02\0\0\0\x01\0\0\0\0\0\0\x3f\x03\xfe\
        \x01c\x03i16\x01\x01\0\0\0\x00\xf8";

    #[test]
    fn each_storage_gives_its_values() {
        let weights = Weights::parse(FILE, "toy").unwrap();
        assert_eq!(weights.tensor("a", &[3]).unwrap(), [1.0, -2.5, 1.0 / (1 << 24) as f32]);
        assert_eq!(weights.tensor("b", &[2, 1]).unwrap(), [1.5, -1.0]);
        assert_eq!(weights.tensor("c", &[1]).unwrap(), [-0.5]);
    }

    #[test]
    fn another_model_a_cut_file_and_another_shape_are_refused() {
        assert!(Weights::parse(FILE, "beats").is_err());
        assert!(Weights::parse(&FILE[..FILE.len() - 1], "toy").is_err());
        assert!(Weights::parse(FILE, "toy").unwrap().tensor("b", &[1, 2]).is_err());
    }
}
