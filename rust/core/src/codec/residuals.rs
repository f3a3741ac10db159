//! Codes the errors of prediction with rANS, from fixed tables that follow their recent size.

use std::hint::select_unpredictable;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8, i32x8, u8x32};
use fearless_simd_macros::simd;

use super::bits::{BitReader, BitWriter};
use super::lanes::{LANES, Row, lanes};
use super::range::{fold, unfold};
use super::require;
use super::scale::Scale;
use crate::{Result, simd};

/// Lane `l` is coded by state `l % STATES`.
const STATES: usize = 4;
/// A state stays at or above this, and below 2^16 times it.
const STATE_FLOOR: u32 = 1 << 16;
const CHANCE_BITS: u32 = 12;
const SLOTS: usize = 1 << CHANCE_BITS;

/// Symbol `s` stands for the error `s - ZERO`, but symbol 0 says that the error is in the raw bits.
const ZERO: i32 = 64;
const SYMBOLS: usize = 128;

/// Mean magnitudes are in 1024ths.
pub const MEAN_BITS: u32 = 10;
/// Magnitudes count up to this, so that sums of three means fit an `i32`.
pub const MAX_MAGNITUDE: u32 = 1 << 19;
/// Four tables an octave, for means from 1/256 to 8. A larger mean sends low bits raw.
const TABLES: usize = 44;

/// The slots of one symbol.
#[derive(Debug, Clone, Copy, Default)]
struct Span {
    first: u16,
    size: u16,
}

/// Every table, with room for a power of two of them, so that a mask proves an index valid.
struct Tables {
    spans: Box<[Span; ROOM * SYMBOLS]>,
    symbols: Box<[u8; ROOM * SLOTS]>,
    /// 2^44 over each size, rounded up: exact for dividing anything below 2^20 times the size.
    reciprocals: Box<[u64; SLOTS]>,
    /// The largest magnitude that has slots in each table.
    reaches: [u8; ROOM],
}

const ROOM: usize = TABLES.next_power_of_two();

static ALL_TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let mut tables = Tables {
        spans: Box::new([Span::default(); ROOM * SYMBOLS]),
        symbols: vec![0; ROOM * SLOTS].try_into().expect("the lengths are equal"),
        reciprocals: Box::new(std::array::from_fn(|size| {
            (1u64 << 44).div_ceil(size.max(1) as u64)
        })),
        reaches: [0; ROOM],
    };
    for table in 0..TABLES {
        let mut first = 0;
        for (symbol, size) in sizes(table).into_iter().enumerate() {
            tables.spans[table * SYMBOLS + symbol] = Span { first, size: size as u16 };
            tables.symbols[table * SLOTS + usize::from(first)..][..size as usize]
                .fill(symbol as u8);
            first += size as u16;
            if size > 0 {
                tables.reaches[table] = symbol.saturating_sub(ZERO as usize) as u8;
            }
        }
    }
    tables
});

/// The weights of the magnitudes in a Student's t distribution of 7 degrees of freedom.
fn weights(spread: u64) -> [u64; ZERO as usize] {
    std::array::from_fn(|magnitude| {
        let ratio = (spread << 16) / (spread + 1024 * (magnitude * magnitude) as u64);
        ((ratio * ratio) >> 8).pow(2) >> 16
    })
}

/// The number of slots of each symbol in a table.
fn sizes(index: usize) -> [u64; SYMBOLS] {
    // The middle of the means that choose this table, in 2048ths.
    let mean = (9 + 2 * (index as u64 % 4)) << (index / 4);
    let total = |weights: &[u64]| 2 * weights.iter().sum::<u64>() - weights[0];
    let spread = (0..21).rev().fold(0, |spread, bit| {
        let weights = weights(spread | 1 << bit);
        let moment: u64 = (0..).zip(weights).map(|(magnitude, weight)| magnitude * weight).sum();
        if 4096 * moment <= mean * total(&weights) { spread | 1 << bit } else { spread }
    });
    let weights = weights(spread);
    let total = total(&weights);
    let mut sizes: [u64; SYMBOLS] = std::array::from_fn(|symbol| {
        let weight = weights.get(symbol.abs_diff(ZERO as usize));
        weight.map_or(1, |weight| (weight * SLOTS as u64 + total / 2) / total)
    });
    sizes[ZERO as usize] = 0;
    sizes[ZERO as usize] = SLOTS as u64 - sizes.iter().sum::<u64>();
    sizes
}

/// What sets the expected size of an error, beside the errors before it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Expectation {
    /// The mean magnitude at the start, in 1024ths.
    pub start: u32,
    /// What is added to the mean for each unit of the beats' slope, in 1024ths.
    pub slope_weight: u32,
}

struct Tracker<S: Simd> {
    fast: i32x8<S>,
    slow: i32x8<S>,
    slope_weight: i32,
    scale: Scale,
}

#[inline(always)]
fn magnitudes<S: Simd>(values: i32x8<S>) -> i32x8<S> {
    values.unsigned_abs().min(MAX_MAGNITUDE).cast_signed()
}

impl<S: Simd> Tracker<S> {
    #[inline(always)]
    fn new(simd: S, expectation: Expectation, scale: Scale) -> Self {
        let start = i32x8::splat(simd, expectation.start.min(MAX_MAGNITUDE << MEAN_BITS) as i32);
        Self { fast: start, slow: start, slope_weight: expectation.slope_weight as i32, scale }
    }

    /// Each lane's table, and its number of raw low bits.
    #[inline(always)]
    fn choose(&self, slopes: i32x8<S>) -> (i32x8<S>, i32x8<S>) {
        let steepness = magnitudes(self.scale.coarse_lanes(slopes)) * self.slope_weight;
        let mean = (((self.fast + self.slow) >> 1) + steepness).max(4);
        // A float's exponent and first two bits are a logarithm in quarter octaves. The mask
        // keeps the conversion exact, so this is an integer function.
        let exact = mean.simd_lt(1 << 24).select(mean, mean & !127);
        let bits: i32x8<S> = exact.to_float::<f32x8<S>>().bitcast();
        let level = (bits >> 21) - 4 * (127 + 2);
        let raw = ((level - (TABLES as i32 - 4)) >> 2).max(0);
        (level - (raw << 2), raw)
    }

    #[inline(always)]
    fn learn(&mut self, errors: i32x8<S>) {
        let magnitudes = magnitudes(errors) << MEAN_BITS;
        self.fast += (magnitudes - self.fast) >> 3;
        self.slow += (magnitudes - self.slow) >> 6;
    }
}

/// The two byte strings that hold a channel's errors.
#[derive(Debug, Clone, Default)]
pub struct Streams {
    pub symbols: Vec<u8>,
    pub raw: Vec<u8>,
}

/// Codes `errors`, which it uses up as scratch.
pub fn encode(errors: Vec<Row>, slopes: &[Row], scale: Scale, expectation: Expectation) -> Streams {
    dispatch!(simd::level(), simd => {
        encode_rows(simd, errors, slopes, Tracker::new(simd, expectation, scale))
    })
}

#[simd]
fn encode_rows<S: Simd>(
    simd: S,
    mut rows: Vec<Row>,
    slopes: &[Row],
    mut tracker: Tracker<S>,
) -> Streams {
    let (tables, mut raw) = (&*ALL_TABLES, BitWriter::default());
    let [early, late] = [&tables.reaches[..32], &tables.reaches[32..]];
    let (early, late) = (u8x32::from_slice(simd, early), u8x32::from_slice(simd, late));
    for (row, slopes) in rows.iter_mut().zip(slopes) {
        let errors = lanes(simd, row);
        let (chosen, raw_bits) = tracker.choose(lanes(simd, slopes));
        tracker.learn(errors);
        let centred = errors + (i32x8::splat(simd, 1) << raw_bits >> 1);
        // A table's number is the low byte of its lane, and so is its reach.
        let reaches: i32x8<S> =
            early.concat_swizzle_dyn(late, chosen.bitcast::<u8x32<S>>()).bitcast();
        let high = centred >> raw_bits;
        let escapes = high.unsigned_abs().simd_gt((reaches & 0xff).cast_unsigned());
        *row =
            (chosen * SYMBOLS as i32 + escapes.select(i32x8::splat(simd, 0), high + ZERO)).into();
        let mut with_raw = (raw_bits.simd_gt(0) | escapes).to_bitmask();
        while with_raw != 0 {
            let lane = with_raw.trailing_zeros() as usize % LANES;
            match row[lane] % SYMBOLS as i32 {
                0 => put_escaped(&mut raw, errors[lane]),
                _ => raw.put(raw_bits[lane] as u32, centred[lane] as u32),
            }
            with_raw &= with_raw - 1;
        }
    }
    Streams { symbols: encode_spans(tables, &rows), raw: raw.finish() }
}

/// rANS is last in, first out: this works backwards, and fills its words from the end.
#[inline(never)]
fn encode_spans(tables: &Tables, indices: &[Row]) -> Vec<u8> {
    let mut words = vec![[0; 2]; indices.len() * LANES];
    let (mut free, mut states) = (words.len(), [STATE_FLOOR; STATES]);
    for half in indices.as_flattened().as_chunks::<STATES>().0.iter().rev() {
        // One check of bounds for four words: each check more makes the states spill.
        let (room, mut last) = (&mut words[free - STATES..free], STATES - 1);
        for lane in (0..STATES).rev() {
            let Span { first, size } = tables.spans[half[lane] as usize % (ROOM * SYMBOLS)];
            let (state, size) = (states[lane], u32::from(size));
            let is_full = state >> (32 - CHANCE_BITS) >= size;
            room[last] = (state as u16).to_le_bytes();
            last = last.wrapping_sub(usize::from(is_full));
            let state = select_unpredictable(is_full, state >> 16, state);
            let quotient = (u64::from(state) * tables.reciprocals[size as usize % SLOTS]) >> 44;
            states[lane] = state + u32::from(first) + quotient as u32 * (SLOTS as u32 - size);
        }
        free -= (STATES - 1).wrapping_sub(last);
    }
    [states.map(u32::to_le_bytes).as_flattened(), words[free..].as_flattened()].concat()
}

pub fn decode(
    streams: &Streams,
    slopes: &[Row],
    scale: Scale,
    expectation: Expectation,
) -> Result<Vec<Row>> {
    dispatch!(simd::level(), simd => {
        decode_rows(simd, streams, slopes, Tracker::new(simd, expectation, scale))
    })
}

#[simd]
fn decode_rows<S: Simd>(
    simd: S,
    streams: &Streams,
    slopes: &[Row],
    mut tracker: Tracker<S>,
) -> Result<Vec<Row>> {
    const FAULT: &str = "its prediction errors do not end where they should";
    require(streams.symbols.len() >= 4 * STATES, FAULT)?;
    let (states, words) = streams.symbols.split_at(4 * STATES);
    let mut states: [u32; STATES] =
        std::array::from_fn(|state| u32::from_le_bytes(states.as_chunks().0[state]));
    let padded = [words, &[0; 2 * LANES]].concat();
    let mut unread = padded.as_chunks::<2>().0;
    let (tables, mut raw) = (&*ALL_TABLES, BitReader::new(&streams.raw));
    let mut rows = Vec::with_capacity(slopes.len());
    for slopes in slopes {
        let Some(words) = unread.first_chunk::<LANES>() else { break };
        let (chosen, raw_bits) = tracker.choose(lanes(simd, slopes));
        let (chosen, mut taken, mut symbols): (Row, _, _) = (chosen.into(), 0, [0; LANES]);
        for lane in 0..LANES {
            let (table, state) = (chosen[lane] as usize % ROOM, states[lane % STATES]);
            let slot = state % SLOTS as u32;
            let symbol = tables.symbols[table * SLOTS + slot as usize];
            let Span { first, size } =
                tables.spans[table * SYMBOLS + usize::from(symbol) % SYMBOLS];
            // Below 2^32, because the size is at most 2^12 and the offset below it.
            let state = u32::from(size) * (state >> CHANCE_BITS) + (slot - u32::from(first));
            let refilled = state << 16 | u32::from(u16::from_le_bytes(words[taken % LANES]));
            states[lane % STATES] = select_unpredictable(state < STATE_FLOOR, refilled, state);
            taken += usize::from(state < STATE_FLOOR);
            symbols[lane] = i32::from(symbol);
        }
        unread = &unread[taken..];
        let mut errors = lanes(simd, &symbols) - ZERO;
        if (errors.simd_eq(-ZERO) | raw_bits.simd_gt(0)).any_true() {
            errors = lanes(simd, &complete(&mut raw, errors.into(), raw_bits.into()));
        }
        tracker.learn(errors);
        rows.push(errors.into());
    }
    require(states == [STATE_FLOOR; STATES] && unread.len() == LANES && raw.is_at_end(), FAULT)?;
    Ok(rows)
}

#[cold]
fn put_escaped(raw: &mut BitWriter, error: i32) {
    let length = (fold(error) | 1).ilog2();
    raw.put(5, length);
    raw.put(length + 1, fold(error));
}

/// The errors of a row of symbols, some of which have raw bits.
#[inline(always)]
fn complete(raw: &mut BitReader, mut row: Row, raw_bits: Row) -> Row {
    for (error, bits) in row.iter_mut().zip(raw_bits) {
        *error = if *error == -ZERO {
            let length = raw.take(5);
            unfold(raw.take(length + 1))
        } else {
            (*error << bits | raw.take(bits as u32) as i32) - (1 << bits >> 1)
        };
    }
    row
}
