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

    /// The highest and the lowest sum of a window.
    #[inline(always)]
    pub fn extremes(&self, ranks: &Ranks, slide: &Slide) -> [f64; 2] {
        let widen = |[high, low]: [f64; 2], sum: f64| {
            [if sum > high { sum } else { high }, if sum < low { sum } else { low }]
        };
        let mut extremes = [f64::NEG_INFINITY, f64::INFINITY];
        let mut rest = *slide;
        if self.is_busy && slide.stride == 1 {
            // Most windows are short and tested at every time. Eight at once vectorise.
            let (mut highs, mut lows) = ([extremes[0]; 8], [extremes[1]; 8]);
            let ends = self.sums[slide.first + slide.length..].chunks_exact(8);
            for (before, after) in self.sums[slide.first..=slide.last].chunks_exact(8).zip(ends) {
                for lane in 0..8 {
                    let sum = after[lane] - before[lane];
                    [highs[lane], lows[lane]] = widen([highs[lane], lows[lane]], sum);
                }
                rest.first += 8;
            }
            if rest.first > slide.first {
                extremes = highs.into_iter().chain(lows).fold(extremes, widen);
            }
        }
        self.visit(ranks, &rest, |_, sum| extremes = widen(extremes, sum));
        extremes
    }

    /// The start of the first window with the given sum.
    pub fn find(&self, ranks: &Ranks, slide: &Slide, wanted: f64) -> usize {
        let mut first = slide.last;
        self.visit(ranks, slide, |start, sum| {
            first = if sum == wanted { first.min(start) } else { first }
        });
        first
    }

    /// Each window's start and sum. A quiet stream skips windows that repeat the sum before.
    #[inline(always)]
    fn visit(&self, ranks: &Ranks, slide: &Slide, mut visitor: impl FnMut(usize, f64)) {
        let (mut start, length) = (slide.first, slide.length);
        while self.is_busy && start <= slide.last {
            visitor(start, self.sums[start + length] - self.sums[start]);
            start += slide.stride;
        }
        let time = |index: usize| ranks.times.get(index).map_or(usize::MAX / 2, |&t| t as usize);
        let (mut from, mut to) = (0, 0);
        while start <= slide.last {
            while time(from) < start {
                from += 1;
            }
            while time(to) < start + length {
                to += 1;
            }
            visitor(start, self.sums[to] - self.sums[from] + ranks.zero_score * length as f64);
            // The sum stays as it is until a non-zero leaves the window or enters it.
            let next = (time(from) + 1).min(time(to) + 1 - length);
            start += (next - start).next_multiple_of(slide.stride);
        }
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
        assert_eq!(
            sums.extremes(&ranks, &slide).map(|sum| sums.find(&ranks, &slide, sum)),
            [48, 2]
        );
    }
}
