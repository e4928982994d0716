//! Testing an interval that expands from a fixed end, in about `log(length)` steps when it misses.

use multiversion::multiversion;

use super::bounds::{LEAF, Slack};
use super::cusum::Cusum;
use super::norm::Norm;
use super::prefix::{Anchor, Prefix};
use super::{Rows, TIE};

pub struct Expanding<'a> {
    prefix: Prefix<'a>,
    slack: Slack,
    norm: Norm,
    scratch: Vec<f64>,
}

impl<'a> Expanding<'a> {
    pub fn new(rows: Rows<'a>, anchor: Anchor, norm: Norm) -> Self {
        let (prefix, slack) = (Prefix::new(rows, anchor), Slack::new(rows.width));
        Self { prefix, slack, norm, scratch: vec![0.0; rows.width] }
    }

    fn anchor(&self) -> Anchor {
        self.prefix.anchor()
    }

    /// The best split of the `length` rows next to the anchor, if it scores above `threshold`.
    pub fn hit(&mut self, length: usize, threshold: f64) -> Option<usize> {
        hit(self, length, threshold)
    }

    #[inline(always)]
    fn score(&mut self, cusum: &Cusum, count: usize) -> f64 {
        let gaps = cusum.gaps(self.prefix.sum(count), count);
        self.scratch.iter_mut().zip(gaps).for_each(|(slot, gap)| *slot = gap);
        self.norm.of(&self.scratch) * cusum.weight(count)
    }

    /// No split of the block scores above this.
    #[inline(always)]
    fn bound(&mut self, cusum: &Cusum, level: usize, block: usize) -> f64 {
        let (first, last) = (block * (LEAF << level), (block + 1) * (LEAF << level));
        let at_first = cusum.gaps(self.prefix.sum(first), first);
        let ends = at_first.zip(cusum.gaps(self.prefix.sum(last), last));
        let slack = self.slack.of(level, block).iter().zip(cusum.inverse());
        for (slot, ((a, b), (slack, inverse))) in self.scratch.iter_mut().zip(ends.zip(slack)) {
            *slot = if a > b { a } else { b } + slack * inverse;
        }
        let weight = cusum.weight(first.max(1)).max(cusum.weight(last));
        self.norm.of(&self.scratch) * weight * (1.0 + TIE)
    }

    #[inline(always)]
    fn exceeds(&mut self, cusum: &Cusum, length: usize, threshold: f64) -> bool {
        let top = length.div_ceil(LEAF).next_power_of_two().ilog2() as usize;
        let mut blocks = vec![(top, 0)];
        while let Some((level, block)) = blocks.pop() {
            let (first, last) = (block * (LEAF << level), (block + 1) * (LEAF << level));
            if first >= length || (last < length && self.bound(cusum, level, block) <= threshold) {
                continue;
            }
            if level > 0 {
                blocks.extend([(level - 1, 2 * block), (level - 1, 2 * block + 1)]);
                continue;
            }
            for count in first.max(1)..last.min(length) {
                if self.score(cusum, count) > threshold {
                    return true;
                }
            }
        }
        false
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn hit(interval: &mut Expanding<'_>, length: usize, threshold: f64) -> Option<usize> {
    interval.prefix.grow(length);
    interval.slack.grow(&interval.prefix, length);
    let cusum = Cusum::new(interval.prefix.sum(length), length);
    if !interval.exceeds(&cusum, length, threshold) {
        return None;
    }
    let mut scores = Vec::with_capacity(length);
    for count in 1..length {
        scores.push(interval.score(&cusum, count));
    }
    let best = scores.iter().copied().fold(0.0, f64::max);
    let tied = |&score: &f64| score >= best * (1.0 - TIE);
    match interval.anchor() {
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
            let mut interval = Expanding::new(rows, anchor, Norm::Linf);
            assert_eq!(interval.hit(4, 0.5), Some(1));
            assert_eq!(interval.hit(4, 1.0), None);
        }
    }
}
