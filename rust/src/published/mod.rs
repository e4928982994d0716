//! The published search: a scaled CUSUM over non-negative streams, with Isolate-Detect.
//!
//! Streams are stored a time to a row, so every inner loop runs across streams and vectorises.
//!
//! `isolate` chooses the intervals, and `expanding` tests each: the `norm` of the streams' `cusum`,
//! from `prefix` sums, wherever the `bounds` leave a hit possible. `path` then orders the hits.

mod bounds;
pub mod cusum;
mod expanding;
pub mod isolate;
pub mod norm;
pub mod path;
mod prefix;

/// A times × streams matrix in row order.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub values: &'a [f64],
    pub width: usize,
}

impl<'a> Rows<'a> {
    pub fn n_times(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, time: usize) -> &'a [f64] {
        &self.values[time * self.width..][..self.width]
    }
}

/// Scores this close, relatively, are tied: rounding must not decide which split comes first.
pub const TIE: f64 = 1e-10;
