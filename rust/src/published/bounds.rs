//! The *slack* of a block of splits: how far its prefix sums can deviate from a straight line.
//!
//! A CUSUM is the prefix sum less a line. Within a block it is therefore no larger than at the
//! block's ends plus this slack, whatever the interval: one comparison rules out a whole block.

use super::prefix::{Prefix, add_to};

/// The smallest block is a leaf of `Prefix`, and each level up doubles that.
pub struct Slack {
    width: usize,
    /// For each level, a row of streams for each complete block.
    levels: Vec<Vec<f64>>,
}

impl Slack {
    pub fn new(width: usize) -> Self {
        Self { width, levels: Vec::new() }
    }

    #[inline(always)]
    pub fn of(&self, level: usize, block: usize) -> &[f64] {
        &self.levels[level][block * self.width..][..self.width]
    }

    /// Cover every block that ends at or before `length`.
    #[inline(always)]
    pub fn grow(&mut self, prefix: &Prefix, length: usize) {
        for level in (0..).take_while(|level| prefix.leaf << level <= length) {
            if level == self.levels.len() {
                self.levels.push(Vec::new());
            }
            let size = prefix.leaf << level;
            for block in self.levels[level].len() / self.width..length / size {
                let slack = self.measure(prefix, level, block);
                self.levels[level].extend(slack);
            }
        }
    }

    /// Exact for a leaf. Above that, the halves' slack plus the bend where they meet.
    #[inline(always)]
    fn measure(&self, prefix: &Prefix, level: usize, block: usize) -> Vec<f64> {
        let size = prefix.leaf << level;
        let (first, last) = (prefix.stored(block * size), prefix.stored((block + 1) * size));
        let mut slack = vec![0.0_f64; self.width];
        let mut sums = prefix.sum(block * size + if level == 0 { 0 } else { size / 2 });
        for offset in if level == 0 { 1..size } else { size / 2..size / 2 + 1 } {
            let share = offset as f64 / size as f64;
            if level == 0 {
                add_to(&mut sums, prefix.row(block * size + offset));
            }
            let sums = sums.iter().zip(first.iter().zip(last));
            for (slack, (sum, (first, last))) in slack.iter_mut().zip(sums) {
                *slack = slack.max((sum - first - (last - first) * share).abs());
            }
        }
        if level > 0 {
            let halves =
                self.of(level - 1, 2 * block).iter().zip(self.of(level - 1, 2 * block + 1));
            slack.iter_mut().zip(halves).for_each(|(slack, (a, b))| *slack += a.max(*b));
        }
        slack
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::{Rows, prefix::Anchor};

    #[test]
    fn no_sum_strays_further_than_the_slack() {
        let values: Vec<f64> = (0..64_u32).map(|t| f64::from(t * t % 11)).collect();
        let mut prefix = Prefix::new(Rows { values: &values, width: 1 }, Anchor::Start(0));
        prefix.grow(64);
        let mut slack = Slack::new(1);
        slack.grow(&prefix, 64);
        for count in 0..64 {
            let line = prefix.sum(64)[0] * count as f64 / 64.0;
            assert!(
                (prefix.sum(count)[0] - line).abs()
                    <= slack.of((64 / prefix.leaf).ilog2() as usize, 0)[0]
            );
        }
    }

    #[test]
    fn a_blocks_slack_is_the_larger_halfs_plus_the_bend_between_them() {
        // One value at the start of a leaf of 8 puts its sums at most 7/8 of it above the line.
        let mut values = [0.0; 32];
        (values[0], values[8], values[31]) = (8.0, 16.0, 40.0);
        let mut prefix = Prefix::new(Rows { values: &values, width: 1 }, Anchor::Start(0));
        let mut slack = Slack::new(1);
        for length in [17, 32] {
            prefix.grow(length);
            slack.grow(&prefix, length);
        }
        assert_eq!(slack.levels, [&[7.0, 14.0, 0.0, 35.0][..], &[18.0, 55.0], &[63.0]]);
    }
}
