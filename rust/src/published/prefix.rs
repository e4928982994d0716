//! Prefix sums that grow outwards from the fixed end of an interval.
//!
//! Summing from the interval's own end, not from time 0, keeps a quiet stretch accurate after a
//! loud one.

use super::Rows;

/// The fixed end of an expanding interval.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start(usize),
    End(usize),
}

pub struct Prefix<'a> {
    rows: Rows<'a>,
    anchor: Anchor,
    sums: Vec<f64>,
}

impl<'a> Prefix<'a> {
    pub fn new(rows: Rows<'a>, anchor: Anchor) -> Self {
        Self { rows, anchor, sums: vec![0.0; rows.width] }
    }

    pub fn anchor(&self) -> Anchor {
        self.anchor
    }

    /// Make `sum` available for up to `length` rows.
    pub fn grow(&mut self, length: usize) {
        let width = self.rows.width;
        for count in self.sums.len() / width..=length {
            let row = self.rows.row(match self.anchor {
                Anchor::Start(start) => start + count - 1,
                Anchor::End(end) => end - count,
            });
            self.sums.extend_from_within((count - 1) * width..);
            add_to(&mut self.sums[count * width..], row);
        }
    }

    /// The sum of the `count` rows next to the anchor.
    #[inline(always)]
    pub fn sum(&self, count: usize) -> &[f64] {
        &self.sums[count * self.rows.width..][..self.rows.width]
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
        let rows = Rows { values: &[1.0, 2.0, 4.0, 8.0], width: 1 };
        for (anchor, expected) in [(Anchor::Start(1), 6.0), (Anchor::End(4), 12.0)] {
            let mut prefix = Prefix::new(rows, anchor);
            prefix.grow(2);
            assert_eq!(prefix.sum(2), [expected]);
        }
    }
}
