//! Sliding a window, or a pair of adjacent windows, over a stream's scores.

use super::plan::Slide;
use super::ranks::Ranks;

/// Prefix sums of one stream's scores. A stream is *dense* if an eighth of its times or more are
/// non-zero, and otherwise *sparse*.
#[derive(Default)]
pub struct Sums {
    pub is_dense: bool,
    /// Over the non-zeros, of each score less the score of a zero.
    excess: Vec<f64>,
    /// Over every time, of the scores and of their squares. Only a dense stream has them.
    sums: Vec<f64>,
    squares: Vec<f64>,
    dense: Vec<f64>,
}

impl Sums {
    /// Only `excess` and `window` may be used unless the windows `slide`.
    pub fn fill(&mut self, ranks: &Ranks, slide: bool) {
        self.is_dense = 8 * ranks.times.len() >= ranks.length;
        accumulate(&mut self.excess, ranks.scores.iter().map(|score| score - ranks.zero_score));
        if self.is_dense && slide {
            ranks.write_dense(&mut self.dense);
            accumulate(&mut self.sums, self.dense.iter().copied());
            accumulate(&mut self.squares, self.dense.iter().map(|score| score * score));
        }
    }

    /// How far the scores of some non-zeros exceed those of as many zeros.
    #[inline(always)]
    pub fn excess(&self, from: usize, to: usize) -> f64 {
        self.excess[to] - self.excess[from]
    }

    /// The sum of the scores in one window.
    #[inline(always)]
    pub fn window(&self, ranks: &Ranks, start: usize, length: usize) -> f64 {
        let before = |at| if at == 0 { 0 } else { ranks.times.partition_point(|&t| t < at) };
        let (from, to) = (before(start as u32), before((start + length) as u32));
        self.excess(from, to) + ranks.zero_score * length as f64
    }

    /// The highest and the lowest sum of a window.
    #[inline(always)]
    pub fn extremes(&self, ranks: &Ranks, slide: &Slide) -> [f64; 2] {
        let widen = |[high, low]: [f64; 2], sum: f64| {
            [if sum > high { sum } else { high }, if sum < low { sum } else { low }]
        };
        let mut extremes = [f64::NEG_INFINITY, f64::INFINITY];
        let mut rest = *slide;
        if self.is_dense {
            // Eight windows at once vectorise where the stride is 1, and elsewhere still overlap.
            let (mut highs, mut lows) = ([extremes[0]; 8], [extremes[1]; 8]);
            let rows = [0, slide.length].map(|at| &self.sums[at + slide.first..=at + slide.last]);
            let [befores, afters] = rows.map(|row| row.chunks_exact(8 * slide.stride));
            for (before, after) in befores.zip(afters) {
                let sums: [f64; 8] = match slide.stride {
                    1 => std::array::from_fn(|lane| after[lane] - before[lane]),
                    stride => {
                        std::array::from_fn(|lane| after[lane * stride] - before[lane * stride])
                    }
                };
                for lane in 0..8 {
                    [highs[lane], lows[lane]] = widen([highs[lane], lows[lane]], sums[lane]);
                }
                rest.first += 8 * slide.stride;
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

    /// Each window's start and sum. A sparse stream skips windows that repeat the sum before.
    #[inline(always)]
    fn visit(&self, ranks: &Ranks, slide: &Slide, mut visitor: impl FnMut(usize, f64)) {
        let (mut start, length) = (slide.first, slide.length);
        while self.is_dense && start <= slide.last {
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
            visitor(start, self.excess(from, to) + ranks.zero_score * length as f64);
            // The sum stays as it is until a non-zero leaves the window or enters it.
            let next = (time(from) + 1).min(time(to) + 1 - length);
            let gap = next - start;
            start += if slide.stride == 1 { gap } else { gap.next_multiple_of(slide.stride) };
        }
    }

    /// The start of the window whose halves differ most for its own spread, and the share of that
    /// spread which the difference explains, if that is above `least`. Needs a dense stream.
    #[inline(always)]
    pub fn sharpest_pair(&self, slide: &Slide, least: f64) -> Option<(usize, f64)> {
        let (mut best, mut share, span) = (None, least, slide.last - slide.first + 1);
        let [starts, middles, ends] =
            [0, slide.length / 2, slide.length].map(|at| &self.sums[slide.first + at..][..span]);
        let [firsts, lasts] = [0, slide.length].map(|at| &self.squares[slide.first + at..][..span]);
        let mut at = 0;
        while at < span {
            let (before, after) = (middles[at] - starts[at], ends[at] - middles[at]);
            let spread = slide.length as f64 * (lasts[at] - firsts[at]) - (before + after).powi(2);
            let explained = (after - before).powi(2);
            // Nearly every window fails the product, which spares the division.
            if explained >= 0.999 * share * spread && explained / spread.max(1.0) > share {
                share = explained / spread.max(1.0);
                best = Some((slide.first + at, share));
            }
            at += slide.stride;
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
    fn a_sparse_stream_finds_its_cluster_and_its_first_gap() {
        let (mut ranks, mut sums) = (Ranks::default(), Sums::default());
        ranks.rank([1, 50, 52, 90].into_iter(), [1; 4].into_iter(), 100);
        sums.fill(&ranks, true);
        let slide = Slide { length: 5, first: 0, last: 95, stride: 2, cost: 0.0 };
        assert!(!sums.is_dense);
        assert_eq!(
            sums.extremes(&ranks, &slide).map(|sum| sums.find(&ranks, &slide, sum)),
            [48, 2]
        );
    }

    #[test]
    fn every_way_of_sliding_agrees_with_adding_up_each_window() {
        let (mut ranks, mut sums, mut dense) = (Ranks::default(), Sums::default(), Vec::new());
        for (gap, stride) in [(1, 1), (2, 3), (8, 2), (9, 1), (13, 3)] {
            let times = (2..120).step_by(gap);
            ranks.rank(times.clone(), times.map(|t| i64::from(t * t % 23) * 2 - 9), 120);
            ranks.write_dense(&mut dense);
            sums.fill(&ranks, true);
            assert_eq!(sums.is_dense, gap <= 8);
            let slide = Slide { length: 10, first: 3, last: 109, stride, cost: 0.0 };
            let starts = (3..=109).step_by(stride);
            let sum = |start: usize, length| dense[start..][..length].iter().sum::<f64>();
            let all = starts.clone().map(|start| sum(start, 10));
            let expected = [f64::max, f64::min].map(|pick| all.clone().reduce(pick).unwrap());
            assert_eq!(sums.extremes(&ranks, &slide), expected);
            for wanted in expected {
                let start = sums.find(&ranks, &slide, wanted);
                assert_eq!(Some(start), starts.clone().find(|&start| sum(start, 10) == wanted));
                assert_eq!(sums.window(&ranks, start, 10), wanted);
            }
        }
    }

    #[test]
    fn the_sharpest_pair_has_the_largest_share_of_variance_between_its_halves() {
        let (mut ranks, mut sums) = (Ranks::default(), Sums::default());
        // From time 2 the ranks are 1, 2 and 4, 5: 9 of their sum of squares of 10 is between.
        ranks.rank(0..7, [3, 7, 1, 2, 4, 5, 6].into_iter(), 7);
        sums.fill(&ranks, true);
        let slide = Slide { length: 4, first: 1, last: 3, stride: 1, cost: 0.0 };
        assert_eq!(sums.sharpest_pair(&slide, 0.899), Some((2, 0.9)));
        assert_eq!(sums.sharpest_pair(&slide, 0.9), None);
    }
}
