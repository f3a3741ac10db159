//! The words of a stream, written and read.

use std::ops::RangeInclusive;

use super::lines::Line;
use super::prediction::{Cutting, MAX_SPAN, Reference};
use crate::{Error, Result, Signal};

const MAGIC: &[u8] = b"AZTC";
const VERSION: u8 = 1;
const MAX_LEADS: usize = 256;
/// The bytes of a value. The difference of two 32-bit samples needs a fifth.
const WIDTHS: RangeInclusive<usize> = 2..=5;
/// A gap between peaks is a sum of 16-bit words, of which all but the last are this one.
const GAP_GOES_ON: usize = 0xffff;
const UNSIGNED: u8 = 0x80;

/// The integer type that the caller's samples had, and get back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SampleType {
    pub bytes: u8,
    pub signed: bool,
}

impl SampleType {
    pub fn new(bytes: u8, signed: bool) -> Option<Self> {
        matches!(bytes, 1 | 2 | 4 | 8).then_some(Self { bytes, signed })
    }

    /// The lowest and highest value that both this type and an i32 hold.
    pub fn limits(&self) -> (i64, i64) {
        let bits = (8 * self.bytes - u8::from(self.signed)).min(31);
        (if self.signed { -(1 << bits) } else { 0 }, (1 << bits) - 1)
    }
}

/// The type and shape of the samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub sample_type: SampleType,
    pub len: usize,
    pub leads: usize,
    /// The one lead came without an axis of its own.
    pub flat: bool,
}

impl Header {
    pub fn new(signal: &Signal, sample_type: SampleType, flat: bool) -> Self {
        Self { sample_type, len: signal.len(), leads: signal.leads().len(), flat }
    }
}

pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new(header: &Header, plan: &Cutting) -> Self {
        let SampleType { bytes, signed } = header.sample_type;
        let sample_type = if signed { bytes } else { bytes | UNSIGNED };
        let mut out = Self([MAGIC, &[VERSION, plan.reference as u8, sample_type]].concat());
        out.count(if header.flat { 0 } else { header.leads }, 2);
        out.count(header.len, 6);
        if plan.reference != Reference::None {
            out.count(plan.reference_len.into(), 2);
            out.count(plan.lead_in.into(), 2);
            out.count(plan.peaks.len(), 6);
            for (peak, previous) in plan.peaks.iter().zip([0].iter().chain(&plan.peaks)) {
                (0..(peak - previous) / GAP_GOES_ON).for_each(|_| out.count(GAP_GOES_ON, 2));
                out.count((peak - previous) % GAP_GOES_ON, 2);
            }
        }
        out
    }

    /// Writes one lead, with the narrowest words that hold its values.
    pub fn lead(&mut self, stored_reference: &[i64], lines: &[Line]) {
        let values = stored_reference.iter().copied().chain(lines.iter().map(|line| line.value));
        let magnitudes = values.fold(0, |bits, value| bits | (value ^ (value >> 63)));
        let width = (65 - magnitudes.leading_zeros() as usize).div_ceil(8).max(*WIDTHS.start());
        self.0.reserve((stored_reference.len() + lines.len()) * (1 + width) + 16);
        self.count(width, 1);
        stored_reference.iter().for_each(|&value| self.word(value, width));
        for line in lines {
            if i8::try_from(line.length).is_ok() {
                self.word(line.length.into(), 1);
            } else {
                self.word(0, 1);
                self.word(line.length.into(), 2);
            }
            self.word(line.value, width);
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.extend(crc32fast::hash(&self.0).to_le_bytes());
        self.0
    }

    fn count(&mut self, count: usize, width: usize) {
        self.word(count as i64, width);
    }

    #[inline(always)]
    fn word(&mut self, value: i64, width: usize) {
        // A copy of constant size needs no call.
        self.0.extend_from_slice(&value.to_le_bytes());
        self.0.truncate(self.0.len() - 8 + width);
    }
}

/// The bytes that are still to be read, without the checksum.
#[derive(Clone, Copy)]
pub struct Reader<'a>(&'a [u8]);

pub fn damaged(fault: &str) -> Error {
    Error::Format(format!("the AZTEC data is damaged: {fault}"))
}

impl<'a> Reader<'a> {
    /// Checks the magic bytes, the version and the checksum.
    pub fn open(data: &'a [u8]) -> Result<Self> {
        if !data.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
            return Err(Error::Format("not AZTEC data: it does not begin with \"AZTC\"".into()));
        }
        if let Some(version) = data.get(MAGIC.len()).filter(|&&version| version != VERSION) {
            return Err(Error::Format(format!(
                "the AZTEC data has version {version}, and this release reads version {VERSION}: \
                 it is damaged, or needs a newer ecgfast"
            )));
        }
        data.split_last_chunk()
            .filter(|&(body, &checksum)| crc32fast::hash(body) == u32::from_le_bytes(checksum))
            .and_then(|(body, _)| body.get(MAGIC.len() + 1..).map(Self))
            .ok_or_else(|| {
                Error::Format(
                    "the AZTEC data is cut short or damaged: its checksum is wrong".into(),
                )
            })
    }

    pub fn header(&mut self) -> Result<(Header, Cutting)> {
        let reference = *[Reference::None, Reference::Fixed, Reference::Renewed]
            .get(self.count(1)?)
            .ok_or_else(|| damaged("its kind is unknown"))?;
        let code = self.count(1)? as u8;
        let sample_type = SampleType::new(code & !UNSIGNED, code & UNSIGNED == 0)
            .ok_or_else(|| damaged("its sample type is unknown"))?;
        let (leads, len) = (self.count(2)?, self.count(6)?);
        let header = Header { sample_type, len, leads: leads.max(1), flat: leads == 0 };
        // Every span takes a line of 3 bytes or more, which bounds what the caller will allocate.
        if leads > MAX_LEADS || len.div_ceil(MAX_SPAN) * header.leads > self.0.len() / 3 {
            return Err(damaged("it is too short for the samples that it announces"));
        }
        let plan = match reference {
            Reference::None => Cutting::PLAIN,
            _ => self.plan(reference, len)?,
        };
        Ok((header, plan))
    }

    fn plan(&mut self, reference: Reference, len: usize) -> Result<Cutting> {
        let (reference_len, lead_in) = (self.count(2)? as u16, self.count(2)? as u16);
        let (count, mut peaks, mut sample) = (self.count(6)?, Vec::new(), 0);
        while peaks.len() < count {
            let gap = self.count(2)?;
            sample += gap;
            if sample >= len || peaks.last() == Some(&sample) {
                return Err(damaged("a peak is repeated or outside the signal"));
            }
            if gap != GAP_GOES_ON {
                peaks.push(sample);
            }
        }
        Ok(Cutting { reference, reference_len, lead_in, peaks })
    }

    /// The bytes in each value of the lead that begins here.
    pub fn width(&mut self) -> Result<usize> {
        Some(self.count(1)?)
            .filter(|width| WIDTHS.contains(width))
            .ok_or_else(|| damaged("its word width is unknown"))
    }

    #[inline(always)]
    pub fn line(&mut self, width: usize) -> Result<Line> {
        let length = match self.word(1)? {
            0 => self.word(2)?,
            length => length,
        };
        Ok(Line { length: length as i16, value: self.word(width)? })
    }

    /// A signed little-endian word of `width` bytes.
    #[inline(always)]
    pub fn word(&mut self, width: usize) -> Result<i64> {
        let bytes = match self.0.first_chunk() {
            Some(&bytes) => bytes,
            None => std::array::from_fn(|at| self.0.get(at).copied().unwrap_or(0)),
        };
        self.0 = self.0.get(width..).ok_or_else(|| damaged("it ends early"))?;
        Ok(i64::from_le_bytes(bytes) << (64 - 8 * width) >> (64 - 8 * width))
    }

    fn count(&mut self, width: usize) -> Result<usize> {
        usize::try_from(self.word(width)? & ((1 << (8 * width)) - 1))
            .map_err(|_| damaged("a count is too large for this machine"))
    }

    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(damaged("bytes follow its last line")) }
    }
}
