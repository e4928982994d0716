//! The scaled CUSUM. For `m` of `n` rows on one side of a split, with sum `S` out of `total`,
//!
//! `sqrt(m(n−m)/n) · |mean before − mean after| / mean = weight(m, n) · |S − total·m/n| / total`.

use super::Rows;
use super::prefix::{Anchor, Prefix, add_to};

/// What all the splits of one interval share.
pub struct Cusum {
    length: f64,
    total: Vec<f64>,
    /// 1 / total, or 0 for a stream that is zero throughout, which then scores 0.
    inverse: Vec<f64>,
}

impl Cusum {
    #[inline(always)]
    pub fn new(total: &[f64], length: usize) -> Self {
        let inverse = total.iter().map(|&t| if t >= f64::MIN_POSITIVE { 1.0 / t } else { 0.0 });
        Self { length: length as f64, total: total.to_vec(), inverse: inverse.collect() }
    }

    #[inline(always)]
    pub fn weight(&self, count: usize) -> f64 {
        let (m, n) = (count as f64, self.length);
        n * (n / (m * (n - m))).sqrt()
    }

    /// Each stream's score, less its weight, where `count` rows have the given sums.
    #[inline(always)]
    pub fn gaps<'a>(&'a self, sums: &'a [f64], count: usize) -> impl Iterator<Item = f64> + 'a {
        let share = count as f64 / self.length;
        let streams = sums.iter().zip(&self.total).zip(&self.inverse);
        streams.map(move |((sum, total), inverse)| (sum - total * share).abs() * inverse)
    }

    #[inline(always)]
    pub fn inverse(&self) -> &[f64] {
        &self.inverse
    }
}

/// Every stream's score at every split of `[start, end)`, a split to a row.
pub fn scores(rows: Rows, start: usize, end: usize) -> Vec<f64> {
    let length = end - start;
    let mut prefix = Prefix::new(rows, Anchor::Start(start));
    prefix.grow(length);
    let cusum = Cusum::new(&prefix.sum(length), length);
    let mut scores = Vec::with_capacity((length - 1) * rows.width);
    let mut sums = vec![0.0; rows.width];
    for count in 1..length {
        add_to(&mut sums, prefix.row(count));
        let weight = cusum.weight(count);
        scores.extend(cusum.gaps(&sums, count).map(|gap| gap * weight));
    }
    scores
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_formula_and_scores_a_zero_stream_zero() {
        let rows = Rows { values: &[1.0, 0.0, 1.0, 0.0, 3.0, 0.0, 3.0, 0.0], width: 2 };
        assert_eq!(scores(rows, 0, 4)[2..4], [1.0, 0.0]);
    }
}
