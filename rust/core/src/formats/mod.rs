//! Turns the bytes of recordings into samples, and results into annotation files.

pub mod annotations;
mod calibration;
mod cells;
mod checksum;
mod decimals;
mod huffman;
mod packing;
mod table;

pub use calibration::{Scale, calibrate};
pub use checksum::checksums;
pub use decimals::{Codes, Decimals, pack_decimals};
pub use huffman::{Word, decode_huffman};
pub use packing::{unpack_24, unpack_212, unpack_310, unpack_311};
pub use table::{Column, Kind, Table};
