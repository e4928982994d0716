//! Testing an interval that expands from a fixed end, in nearly constant time when it misses.
//!
//! Two bounds rule splits out. `Slack` rules out a block of splits in one interval. And a score is
//! convex in the reciprocal of the interval's mean, so the lowest and highest means of a batch of
//! successive intervals rule out, for them all, the splits that are far from their moving end.

use std::ops::{Range, RangeInclusive};

use multiversion::multiversion;

use super::bounds::Slack;
use super::cusum::Cusum;
use super::norm::Norm;
use super::prefix::{Anchor, LONG_LEAF, Prefix, add_to};
use super::{Rows, TIE};

/// The number of successive lengths in a batch. Splits at least this far from the end are "far".
const BATCH: usize = 4 * LONG_LEAF;

pub struct Expanding<'a> {
    prefix: Prefix<'a>,
    slack: Slack,
    norm: Norm,
    threshold: f64,
    /// The lengths of the present batch, and a count below which none of them has a hit.
    batch: (RangeInclusive<usize>, usize),
    scratch: Vec<f64>,
}

impl<'a> Expanding<'a> {
    pub fn new(rows: Rows<'a>, anchor: Anchor, norm: Norm, threshold: f64) -> Self {
        let (prefix, slack) = (Prefix::new(rows, anchor), Slack::new(rows.width));
        let (batch, scratch) = ((0..=2 * BATCH, 0), vec![0.0; rows.width]);
        Self { prefix, slack, norm, threshold, batch, scratch }
    }

    /// The best split of the `length` rows next to the anchor, if it scores above the threshold.
    pub fn hit(&mut self, length: usize) -> Option<usize> {
        // `multiversion` takes only free functions.
        hit(self, length)
    }

    /// The score of a split after `count` rows, with each stream's highest among `cusums`.
    #[inline(always)]
    fn score(&mut self, cusums: &[Cusum], sums: &[f64], count: usize) -> f64 {
        let gaps = cusums[0].gaps(sums, count);
        self.scratch.iter_mut().zip(gaps).for_each(|(slot, gap)| *slot = gap);
        for cusum in &cusums[1..] {
            let slots = self.scratch.iter_mut().zip(cusum.gaps(sums, count));
            slots.for_each(|(slot, gap)| *slot = larger(*slot, gap));
        }
        self.norm.of(&self.scratch) * cusums[0].weight(count)
    }

    /// No split of the block scores above this.
    #[inline(always)]
    fn bound(&mut self, cusums: &[Cusum], level: usize, block: usize) -> f64 {
        let (first, last) =
            (block * (self.prefix.leaf << level), (block + 1) * (self.prefix.leaf << level));
        self.scratch.fill(0.0);
        for cusum in cusums {
            let at_first = cusum.gaps(self.prefix.stored(first), first);
            let ends = at_first.zip(cusum.gaps(self.prefix.stored(last), last));
            let slack = self.slack.of(level, block).iter().zip(cusum.inverse());
            for (slot, ((a, b), (slack, inverse))) in self.scratch.iter_mut().zip(ends.zip(slack)) {
                *slot = larger(*slot, larger(a, b) + slack * inverse);
            }
        }
        let weight = cusums[0].weight(first.max(1)).max(cusums[0].weight(last));
        self.norm.of(&self.scratch) * weight * (1.0 + TIE)
    }

    /// Whether a split after one of `counts` rows scores above `threshold`. They start at a leaf.
    #[inline(always)]
    fn exceeds(&mut self, cusums: &[Cusum], counts: Range<usize>, threshold: f64) -> bool {
        let top = counts.end.div_ceil(self.prefix.leaf).next_power_of_two().ilog2() as usize;
        let mut blocks = vec![(top, 0)];
        while let Some((level, block)) = blocks.pop() {
            let (first, last) =
                (block * (self.prefix.leaf << level), (block + 1) * (self.prefix.leaf << level));
            let is_inside = counts.start <= first && last < counts.end;
            if last <= counts.start
                || first >= counts.end
                || (is_inside && self.bound(cusums, level, block) <= threshold)
            {
                continue;
            }
            if level > 0 {
                blocks.extend([(level - 1, 2 * block), (level - 1, 2 * block + 1)]);
                continue;
            }
            let mut sums = self.prefix.sum(first);
            for count in first..last.min(counts.end) {
                if count > 0 && self.score(cusums, &sums, count) > threshold {
                    return true;
                }
                add_to(&mut sums, self.prefix.row(count + 1));
            }
        }
        false
    }

    /// Begin a batch at `length`, and rule out its far splits if they all fall short.
    #[inline(always)]
    fn begin_batch(&mut self, length: usize) {
        let (last, mut sums) = ((length + BATCH).min(self.prefix.room()), self.prefix.sum(length));
        // Each interval's mean, as a total over `length` rows.
        let (mut lowest, mut highest) = (sums.clone(), sums.clone());
        for count in length + 1..=last {
            add_to(&mut sums, self.prefix.row(count));
            let share = length as f64 / count as f64;
            for ((low, high), sum) in lowest.iter_mut().zip(&mut highest).zip(&sums) {
                (*low, *high) = (-larger(-*low, -sum * share), larger(*high, sum * share));
            }
        }
        // A split's weight falls as the interval grows, so the first length's holds for all.
        let cusums = [Cusum::new(&lowest, length), Cusum::new(&highest, length)];
        let far = (length / BATCH).saturating_sub(1) * BATCH;
        let may_hit = self.exceeds(&cusums, 0..far, self.threshold * (1.0 - 1e-6));
        self.batch = (length..=last, if may_hit { 0 } else { far });
    }
}

/// `f64::max` without its test for NaN, which would stop loops from vectorising.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[multiversion(targets("x86_64+avx2"))]
fn hit(interval: &mut Expanding<'_>, length: usize) -> Option<usize> {
    interval.prefix.grow(length);
    interval.slack.grow(&interval.prefix, length);
    if !interval.batch.0.contains(&length) {
        interval.begin_batch(length);
    }
    let cusum = [Cusum::new(&interval.prefix.sum(length), length)];
    if !interval.exceeds(&cusum, interval.batch.1..length, interval.threshold) {
        return None;
    }
    let (mut scores, mut sums) = (Vec::with_capacity(length), interval.prefix.sum(0));
    for count in 1..length {
        add_to(&mut sums, interval.prefix.row(count));
        scores.push(interval.score(&cusum, &sums, count));
    }
    let best = scores.iter().copied().fold(0.0, f64::max);
    let tied = |&score: &f64| score >= best * (1.0 - TIE);
    match interval.prefix.anchor() {
        Anchor::Start(start) => scores.iter().position(tied).map(|i| start + i + 1),
        Anchor::End(end) => scores.iter().rposition(tied).map(|i| end - i - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tie_goes_to_the_earlier_split_from_either_anchor() {
        let rows = Rows { values: &[9.0, 1.0, 1.0, 9.0], width: 1 };
        for anchor in [Anchor::Start(0), Anchor::End(4)] {
            assert_eq!(Expanding::new(rows, anchor, Norm::Linf, 0.5).hit(4), Some(1));
            assert_eq!(Expanding::new(rows, anchor, Norm::Linf, 1.0).hit(4), None);
        }
    }

    #[test]
    fn a_far_split_hits_at_the_first_length_at_which_it_passes() {
        // The score of the split at 300 creeps up as the interval grows, as the mean falls or rises.
        for later in [0.8, 1.25] {
            let values: Vec<f64> = (0..1500).map(|t| if t < 300 { 1.0 } else { later }).collect();
            let rows = Rows { values: &values, width: 1 };
            for length in (600..1500).step_by(37) {
                let threshold = super::super::cusum::scores(rows, 0, length)[299] * (1.0 - 1e-9);
                let mut interval = Expanding::new(rows, Anchor::Start(0), Norm::L2, threshold);
                let first = (2..=1500).find_map(|n| interval.hit(n).map(|split| (n, split)));
                assert_eq!(first, Some((length, 300)));
            }
        }
    }

    #[test]
    fn a_blocks_bound_is_its_worse_end_plus_its_slack_at_its_highest_weight() {
        let mut values = [1.0; 32];
        values[9] = 9.0;
        let rows = Rows { values: &values, width: 1 };
        let mut interval = Expanding::new(rows, Anchor::Start(0), Norm::Linf, 1e9);
        assert_eq!(interval.hit(32), None);
        // The sums at 8 and 16 are 2 below and 4 above the line, and the slack between them is 6.
        let cusum = [Cusum::new(&[40.0], 32)];
        let expected = (4.0 + 6.0) / 40.0 * 32.0 * (32.0_f64 / (8.0 * 24.0)).sqrt();
        assert!((interval.bound(&cusum, 0, 1) / expected - 1.0 - TIE).abs() < 1e-13);
    }

    #[test]
    fn a_batch_rules_out_its_far_splits_unless_one_may_hit() {
        for (early, ruled_out) in [(1.0, 3 * BATCH), (9.0, 0)] {
            let values: Vec<f64> = (0..900).map(|t| if t < 99 { early } else { 1.0 }).collect();
            let rows = Rows { values: &values, width: 1 };
            let mut interval = Expanding::new(rows, Anchor::Start(0), Norm::Linf, 0.1);
            interval.hit(600);
            interval.hit(601);
            assert_eq!(interval.batch, (600..=600 + BATCH, ruled_out));
        }
    }
}
