//! Writes WFDB annotation files (the MIT format).
//!
//! A file is a row of little-endian 16-bit words, each a 6-bit code above a 10-bit value.

const VALUE_BITS: u32 = 10;
/// Samples from one annotation to the next, without a skip.
const LONGEST_STEP: i64 = (1 << VALUE_BITS) - 1;
const SKIP: u16 = 59;
const NUM: u16 = 60;
const SUBTYPE: u16 = 61;
const AUX: u16 = 63;

/// The symbols of a beat's points in time order. The place of a wave is the `num` of its
/// boundaries, as in the QT Database.
const WAVES: [[char; 3]; 3] = [['(', 'p', ')'], ['(', 'N', ')'], ['(', 't', ')']];

fn code(symbol: char) -> u16 {
    match symbol {
        'N' => 1,
        'V' => 5,
        'F' => 6,
        'S' => 9,
        '/' => 12,
        '~' => 14,
        's' => 18,
        '"' => 22,
        'p' => 24,
        't' => 27,
        '+' => 28,
        '[' => 32,
        ']' => 33,
        'x' => 37,
        '(' => 39,
        ')' => 40,
        _ => 13, // Q
    }
}

pub struct Event {
    pub sample: i64,
    pub symbol: char,
    pub subtype: i16,
    pub note: String,
}

/// Encodes one file, a part at a time.
#[derive(Default)]
pub struct Encoder {
    bytes: Vec<u8>,
    sample: i64,
    num: u16,
}

impl Encoder {
    /// Begins with the note from which readers take the rate when no header lies beside the file.
    pub fn new(rate: &str) -> Self {
        let mut encoder = Self::default();
        let note = format!("## time resolution: {rate}");
        encoder.event(&Event { sample: 0, symbol: '"', subtype: 0, note });
        encoder
    }

    /// The bytes since the last call. Two more of 0 end the file.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    /// Both are in time order. An event comes before a beat at the same sample.
    pub fn labels(&mut self, beats: impl Iterator<Item = (i64, char)>, events: &[Event]) {
        let mut events = events.iter().peekable();
        for (sample, symbol) in beats {
            while let Some(event) = events.next_if(|event| event.sample <= sample) {
                self.event(event);
            }
            self.mark(sample, symbol, 0);
        }
        events.for_each(|event| self.event(event));
    }

    /// `( p ) ( N ) ( t )` for each beat, less the points that are NaN.
    pub fn waves(&mut self, beats: impl Iterator<Item = [[f64; 3]; 3]>) {
        let mut marks = Vec::new();
        for beat in beats {
            for ((points, symbols), num) in beat.iter().zip(WAVES).zip(0..) {
                let [onset, peak, offset] = points.map(f64::round_ties_even);
                // Readers give a bracket to the peak beside it, so one without its peak would mislead.
                marks.extend((onset <= peak).then_some((onset as i64, symbols[0], num)));
                marks.extend(peak.is_finite().then_some((peak as i64, symbols[1], 0)));
                marks.extend((offset >= peak).then_some((offset as i64, symbols[2], num)));
            }
        }
        marks.sort_by_key(|mark| mark.0);
        marks.into_iter().for_each(|(sample, symbol, num)| self.mark(sample, symbol, num));
    }

    fn event(&mut self, event: &Event) {
        self.mark(event.sample, event.symbol, 0);
        if event.subtype != 0 {
            self.word(SUBTYPE, event.subtype as u16 & LONGEST_STEP as u16);
        }
        if !event.note.is_empty() {
            self.word(AUX, event.note.len() as u16);
            self.bytes.extend(event.note.as_bytes());
            self.bytes.resize(self.bytes.len() + event.note.len() % 2, 0);
        }
    }

    fn mark(&mut self, sample: i64, symbol: char, num: u16) {
        let mut step = sample - std::mem::replace(&mut self.sample, sample);
        let is_far = !(0..=LONGEST_STEP).contains(&step);
        while is_far && step != 0 {
            let skip = step.clamp(i32::MIN.into(), i32::MAX.into());
            self.word(SKIP, 0);
            // The high half comes first.
            self.bytes.extend((skip as u32).rotate_left(16).to_le_bytes());
            step -= skip;
        }
        self.word(code(symbol), step as u16);
        if std::mem::replace(&mut self.num, num) != num {
            self.word(NUM, num);
        }
    }

    fn word(&mut self, code: u16, value: u16) {
        self.bytes.extend((code << VALUE_BITS | value).to_le_bytes());
    }
}
