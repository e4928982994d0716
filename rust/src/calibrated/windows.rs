//! Sliding a window, or a pair of adjacent windows, over a stream's scores.

use super::ranks::Ranks;

/// Windows of one length that start at `first`, `first + stride`… up to `last`.
#[derive(Clone, Copy)]
pub struct Slide {
    pub length: usize,
    pub first: usize,
    pub last: usize,
    pub stride: usize,
    /// Minus the log of each test's share of the error budget.
    pub cost: f64,
}

/// Prefix sums of the scores: over every time if the stream is busy, else over its non-zeros.
#[derive(Default)]
pub struct Sums {
    pub is_busy: bool,
    dense: Vec<f64>,
    sums: Vec<f64>,
    squares: Vec<f64>,
}

impl Sums {
    pub fn fill(&mut self, ranks: &Ranks) {
        self.is_busy = 8 * ranks.times.len() >= ranks.length;
        if self.is_busy {
            ranks.write_dense(&mut self.dense);
            accumulate(&mut self.sums, self.dense.iter().copied());
            accumulate(&mut self.squares, self.dense.iter().map(|score| score * score));
        } else {
            accumulate(&mut self.sums, ranks.scores.iter().map(|score| score - ranks.zero_score));
        }
    }

    /// The start and sum of the highest window and of the lowest; the first, on a tie.
    pub fn extremes(&self, ranks: &Ranks, slide: &Slide) -> [(usize, f64); 2] {
        let (mut high, mut low) = ((0, f64::NEG_INFINITY), (0, f64::INFINITY));
        let mut offer = |start: usize, sum: f64| {
            if sum > high.1 {
                high = (start, sum);
            }
            if sum < low.1 {
                low = (start, sum);
            }
        };
        let (mut start, length) = (slide.first, slide.length);
        if self.is_busy {
            let starts = self.sums[start..=slide.last].iter().step_by(slide.stride);
            let ends = self.sums[start + length..].iter().step_by(slide.stride);
            for (index, (before, after)) in starts.zip(ends).enumerate() {
                offer(start + index * slide.stride, after - before);
            }
            return [high, low];
        }
        let (mut from, mut to) = (0, 0);
        while start <= slide.last {
            let time =
                |index: usize| ranks.times.get(index).map_or(usize::MAX / 2, |&t| t as usize);
            while time(from) < start {
                from += 1;
            }
            while time(to) < start + length {
                to += 1;
            }
            offer(start, self.sums[to] - self.sums[from] + ranks.zero_score * length as f64);
            // The sum stays as it is until a non-zero leaves the window or enters it.
            let next = (time(from) + 1).min(time(to) + 1 - length);
            start += (next - start).next_multiple_of(slide.stride);
        }
        [high, low]
    }

    /// The start of the window whose halves differ most for its own spread, and the share of that
    /// spread which the difference explains. Needs a busy stream.
    pub fn sharpest_step(&self, slide: &Slide) -> (usize, f64) {
        let mut best = (slide.first, 0.0);
        for start in (slide.first..=slide.last).step_by(slide.stride) {
            let (middle, end) = (start + slide.length / 2, start + slide.length);
            let (before, after) =
                (self.sums[middle] - self.sums[start], self.sums[end] - self.sums[middle]);
            let squares = self.squares[end] - self.squares[start];
            let spread = slide.length as f64 * squares - (before + after).powi(2);
            let (explained, spread) = ((after - before).powi(2), spread.max(1.0));
            // Nearly every window fails the product, which spares the division.
            if explained > 0.999 * best.1 * spread && explained / spread > best.1 {
                best = (start, explained / spread);
            }
        }
        best
    }
}

fn accumulate(sums: &mut Vec<f64>, terms: impl Iterator<Item = f64>) {
    let mut total = 0.0;
    sums.clear();
    sums.push(total);
    sums.extend(terms.map(|term| {
        total += term;
        total
    }));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quiet_stream_finds_its_cluster_and_its_first_gap() {
        let (mut ranks, mut sums) = (Ranks::default(), Sums::default());
        ranks.rank([1, 50, 52, 90].into_iter().map(|time| (time, 1.0)), 100);
        sums.fill(&ranks);
        let slide = Slide { length: 5, first: 0, last: 95, stride: 2, cost: 0.0 };
        assert!(!sums.is_busy);
        assert_eq!(sums.extremes(&ranks, &slide).map(|(start, _)| start), [48, 2]);
    }
}
