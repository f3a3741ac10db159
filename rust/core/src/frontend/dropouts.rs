//! Bridges the moments at which a recorder or its radio dropped a few samples.

use super::StoredLead;
use crate::spans::{Spans, runs};

/// A quarter of a narrow QRS complex, so it hides no beat.
const LONGEST_S: f64 = 0.02;

/// Draws straight lines over them; false if there is none. They lie in the `lost` spans of the
/// recording, at whose sample `first` the lead starts.
pub fn bridge(lead: &mut StoredLead, fs: f64, first: usize, lost: &Spans) -> bool {
    let (longest, len) = (((LONGEST_S * fs).round_ties_even() as usize).max(1), lead.view().len());
    let mut has_any = false;
    for [start, stop] in lost.iter().map(|span| span.map(|end| end as usize - first)) {
        let view = lead.view();
        for gap in runs((start..stop).map(|at| !view.get(at).is_finite())) {
            let (from, to) = (start + gap.start, start + gap.end);
            if gap.len() <= longest && from > 0 && to < len {
                let (before, after) = (lead.view().get(from - 1), lead.view().get(to));
                let slope = (after - before) / (gap.len() + 1) as f64;
                lead.put(from, (1..=gap.len()).map(|step| slope * step as f64 + before));
                has_any = true;
            }
        }
    }
    has_any
}
