//! AZTEC and CSS-AZTEC (Koo, 2013). docs/aztec-format.md specifies the bytes.
//!
//! Both cut each lead into spans, subtract a prediction from each and code the difference as
//! plateaus and slopes. Plain AZTEC is the case with no peaks and a prediction of 0.

mod decode;
mod encode;
mod format;
mod lines;
mod prediction;

pub use decode::{Decoder, Sample};
pub use encode::encode;
pub use format::{Header, SampleType};
pub use prediction::{Cutting, Reference};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Runner, Samples, Signal};

    fn coded(samples: &[i32], reference: Reference) -> Vec<u8> {
        let signal = Signal::interleaved(Samples::I32(samples), 1);
        let header = Header::new(&signal, SampleType::new(4, true).unwrap(), true);
        let peaks: Vec<usize> = (5..samples.len()).step_by(37).collect();
        let plan = Cutting::around(&peaks, reference, 50.0);
        encode(&signal, &header, &plan, 3, Runner::SERIAL).unwrap()
    }

    fn decoded(data: &[u8]) -> crate::Result<Vec<i32>> {
        let decoder = Decoder::new(data)?;
        let mut out = vec![0; decoder.header().len * decoder.header().leads];
        decoder.decode(&mut out, true, Runner::SERIAL).map(|()| out)
    }

    /// Overflow checks are on in tests, so this also holds the bounds that the comments argue.
    #[test]
    fn no_byte_under_a_mended_checksum_causes_a_panic() {
        let swings = (0..200).map(|at: i32| at.wrapping_mul(at).wrapping_mul(0x3779_b1f5));
        let samples: Vec<i32> = swings.chain([i32::MIN, i32::MAX].repeat(20)).collect();
        for reference in [Reference::Fixed, Reference::Renewed] {
            let data = coded(&samples, reference);
            assert_eq!(decoded(&data).unwrap().len(), samples.len());
            let body = &data[..data.len() - 4];
            let mut refused = 0;
            for (at, byte) in (0..body.len()).flat_map(|at| [0, 1, 127, 128, 255].map(|b| (at, b)))
            {
                let mut forged = body.to_vec();
                forged[at] = byte;
                forged.extend(crc32fast::hash(&forged).to_le_bytes());
                refused += usize::from(decoded(&forged).is_err());
            }
            assert!(refused > 100);
        }
    }
}
