//! Prefix sums that grow outwards from the fixed end of an interval.
//!
//! Summing from the interval's own end, not from time 0, keeps a quiet stretch accurate after a
//! loud one. Only one sum in each *leaf* of rows is stored, so that they stay in the cache.

use super::Rows;

/// The number of rows in a leaf. Short leaves give tighter bounds, and serve while the series has
/// at most `SMALL` values.
const SHORT_LEAF: usize = 8;
pub const LONG_LEAF: usize = 32;
const SMALL: usize = 1 << 18;

/// The fixed end of an expanding interval.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start(usize),
    End(usize),
}

pub struct Prefix<'a> {
    rows: Rows<'a>,
    anchor: Anchor,
    pub leaf: usize,
    sums: Vec<f64>,
}

impl<'a> Prefix<'a> {
    pub fn new(rows: Rows<'a>, anchor: Anchor) -> Self {
        let leaf = if rows.values.len() <= SMALL { SHORT_LEAF } else { LONG_LEAF };
        Self { rows, anchor, leaf, sums: vec![0.0; rows.width] }
    }

    pub fn anchor(&self) -> Anchor {
        self.anchor
    }

    /// The number of rows from the anchor to the far end of the series.
    pub fn room(&self) -> usize {
        match self.anchor {
            Anchor::Start(start) => self.rows.n_times() - start,
            Anchor::End(end) => end,
        }
    }

    /// The row that is `count`th from the anchor, counting from 1.
    #[inline(always)]
    pub fn row(&self, count: usize) -> &'a [f64] {
        self.rows.row(match self.anchor {
            Anchor::Start(start) => start + count - 1,
            Anchor::End(end) => end - count,
        })
    }

    /// Make the sums of up to `length` rows available.
    #[inline(always)]
    pub fn grow(&mut self, length: usize) {
        let width = self.rows.width;
        for leaf in self.sums.len() / width..=length / self.leaf {
            self.sums.extend_from_within((leaf - 1) * width..);
            for count in (leaf - 1) * self.leaf + 1..=leaf * self.leaf {
                let row = self.row(count);
                add_to(&mut self.sums[leaf * width..], row);
            }
        }
    }

    /// The sum of the `count` rows next to the anchor, where `count` is a multiple of `leaf`.
    #[inline(always)]
    pub fn stored(&self, count: usize) -> &[f64] {
        &self.sums[(count >> self.leaf.ilog2()) * self.rows.width..][..self.rows.width]
    }

    /// The same for any `count`.
    #[inline(always)]
    pub fn sum(&self, count: usize) -> Vec<f64> {
        let first = count / self.leaf * self.leaf;
        let mut sums = self.stored(first).to_vec();
        for count in first + 1..=count {
            add_to(&mut sums, self.row(count));
        }
        sums
    }
}

#[inline(always)]
pub fn add_to(sums: &mut [f64], row: &[f64]) {
    sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_run_away_from_the_anchor() {
        let values: Vec<f64> = (0..42).map(f64::from).collect();
        for (anchor, expected) in [(Anchor::Start(1), 820.0), (Anchor::End(42), 860.0)] {
            let mut prefix = Prefix::new(Rows { values: &values, width: 1 }, anchor);
            prefix.grow(40);
            assert_eq!(prefix.sum(40), [expected]);
        }
    }

    #[test]
    fn a_large_matrix_has_long_leaves() {
        let values = vec![0.0; (1 << 18) + 1];
        let leaf = |values| Prefix::new(Rows { values, width: 1 }, Anchor::Start(0)).leaf;
        assert_eq!([leaf(&values[1..]), leaf(&values)], [SHORT_LEAF, LONG_LEAF]);
    }
}
