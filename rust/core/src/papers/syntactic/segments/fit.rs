//! A least-squares line that gains a sample, loses one or joins another line in constant time.
//!
//! Sums of powers of the samples would cancel on a long signal or a large offset. A fit holds
//! residuals instead, and meets samples only as differences, so neither ever enters it.

/// The line through two or more evenly spaced samples.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    pub count: f64,
    /// The sum of the squared residuals.
    pub error: f64,
    slope: f64,
    /// The first and the last sample, less the line there.
    head: f64,
    tail: f64,
}

impl Fit {
    /// The fit of `samples`, and the index of the inner sample that is farthest from their chord.
    pub fn of(samples: &[f64]) -> (Self, usize) {
        let steps = samples.len() - 1;
        let chord = (samples[steps] - samples[0]) / steps.max(1) as f64;
        let (mut sum, mut moment, mut squares) = (0.0, 0.0, 0.0);
        let (mut farthest, mut largest) = (1, 0.0);
        let mut x = 0.0;
        for (index, &sample) in samples[..steps].iter().enumerate().skip(1) {
            x += 1.0;
            let distance = (sample - samples[0]) - chord * x;
            let square = distance * distance;
            sum += distance;
            moment += x * distance;
            squares += square;
            if square > largest {
                (farthest, largest) = (index, square);
            }
        }
        let count = samples.len() as f64;
        let line = Self { count, error: squares, slope: chord, head: 0.0, tail: 0.0 };
        (if steps < 2 { line } else { line.refitted(sum, moment) }, farthest)
    }

    /// The fit of the same samples in the opposite order.
    #[inline]
    pub fn reversed(self) -> Self {
        Self { slope: -self.slope, head: self.tail, tail: self.head, ..self }
    }

    /// With one more sample, which is `step` above the last.
    #[inline]
    pub fn grown(self, step: f64) -> Self {
        let n = self.count;
        let surprise = step + self.tail - self.slope;
        let gain = surprise / ((n + 1.0) * (n + 2.0));
        let tail = gain * (n * (n - 1.0));
        Self {
            count: n + 1.0,
            error: self.error + surprise * tail,
            slope: self.slope + 6.0 * gain,
            head: self.head + (2.0 * n - 2.0) * gain,
            tail,
        }
    }

    /// Undoes [`Self::grown`]: without the last sample, which is `step` above the one before.
    #[inline]
    pub fn shrunk(self, step: f64) -> Self {
        let n = self.count - 1.0;
        let gain = self.tail / (n * (n - 1.0));
        let surprise = gain * ((n + 1.0) * (n + 2.0));
        let slope = self.slope - 6.0 * gain;
        Self {
            count: n,
            error: self.error - surprise * self.tail,
            slope,
            head: self.head - (2.0 * n - 2.0) * gain,
            tail: surprise - step + slope,
        }
    }

    /// The fit of both, where the first sample of `next` is the last of this one.
    #[inline]
    pub fn joined(self, next: Self) -> Self {
        // The longer line is nearer to the result, so little cancels when it is corrected.
        if self.count >= next.count {
            self.extended(next)
        } else {
            next.reversed().extended(self.reversed()).reversed()
        }
    }

    #[inline]
    fn extended(self, next: Self) -> Self {
        // The line of `next` lies `shift + bend * x` above this one, x samples past the shared one.
        let (shift, bend) = (self.tail - next.head, next.slope - self.slope);
        let added = next.count - 1.0;
        let sum_x = added * next.count / 2.0;
        let sum_xx = sum_x * (2.0 * added + 1.0) / 3.0;
        let gap_sum = shift * next.count + bend * sum_x;
        let gap_moment = shift * sum_x + bend * sum_xx;
        let squares = next.error + (shift * gap_sum + bend * gap_moment) - self.tail * self.tail;
        let sum = gap_sum - self.tail;
        let tail = next.tail + (shift + bend * added);
        Self { count: self.count + added, error: self.error + squares, tail, ..self }
            .refitted(sum, gap_moment + sum * (self.count - 1.0))
    }

    /// The best line, from any line whose residuals have this sum and moment about the first sample.
    #[inline]
    fn refitted(self, sum: f64, moment: f64) -> Self {
        let n = self.count;
        let (lift, centre) = (sum / n, (n - 1.0) / 2.0);
        let covariance = moment - centre * sum;
        let tilt = 12.0 * covariance / (n * (n * n - 1.0));
        Self {
            count: n,
            error: self.error - lift * sum - tilt * covariance,
            slope: self.slope + tilt,
            head: self.head - lift + tilt * centre,
            tail: self.tail - lift - tilt * centre,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLES: [f64; 9] = [3.0, -1.0, 4.0, 1.0, -5.0, 9.0, 2.0, 6.0, -5.0];

    fn fit(samples: &[f64]) -> Fit {
        Fit::of(samples).0
    }

    fn assert_close(found: Fit, expected: Fit) {
        let parts = |fit: Fit| [fit.count, fit.error, fit.slope, fit.head, fit.tail];
        for (a, b) in parts(found).into_iter().zip(parts(expected)) {
            assert!((a - b).abs() < 1e-11, "{found:?} is not {expected:?}");
        }
    }

    #[test]
    fn a_fit_is_the_least_squares_line() {
        let expected = Fit { count: 3.0, error: 6.0, slope: 1.0, head: -1.0, tail: -1.0 };
        assert_close(fit(&[0.0, 4.0, 2.0]), expected);
    }

    #[test]
    fn updates_agree_with_fitting_afresh() {
        for end in 2..SAMPLES.len() {
            let (short, long) = (fit(&SAMPLES[..end]), fit(&SAMPLES[..=end]));
            let step = SAMPLES[end] - SAMPLES[end - 1];
            assert_close(short.grown(step), long);
            assert_close(long.shrunk(step), short);
            assert_close(short.joined(fit(&SAMPLES[end - 1..])), fit(&SAMPLES));
        }
    }
}
