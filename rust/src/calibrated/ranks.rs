//! A stream's mid-ranks within an interval.
//!
//! A *score* is twice the mid-rank less `n + 1`. Scores are whole numbers that sum to zero, so sums
//! of them are exact.

use super::streams::Streams;

/// Times that share one value.
#[derive(Clone, Copy)]
pub struct Tie {
    pub score: f64,
    pub count: usize,
    /// How many times have a lower value.
    pub below: usize,
}

#[derive(Default)]
pub struct Ranks {
    pub length: usize,
    /// The times that are listed, counted from the interval's start, and their scores.
    pub times: Vec<u32>,
    pub scores: Vec<f64>,
    /// The score of every other time.
    pub zero_score: f64,
    /// In ascending order.
    pub ties: Vec<Tie>,
    order: Vec<(i64, u32)>,
}

impl Ranks {
    pub fn fill(&mut self, streams: &Streams, stream: usize, start: usize, end: usize) {
        let (times, values) = streams.between(stream, start, end);
        let times = times.iter().map(|time| time - start as u32);
        if !streams.is_cyclic(stream) {
            return self.rank(times.zip(values.iter().copied()), end - start);
        }
        // Each value is first replaced by its quantile among the times in the same phase.
        let mut dense = vec![0.0; end - start];
        times.zip(values).for_each(|(time, &value)| dense[time as usize] = value);
        for phase in 0..streams.period.min(dense.len()) {
            let count = (dense.len() - phase).div_ceil(streams.period);
            self.rank((0..).zip(dense[phase..].iter().step_by(streams.period).copied()), count);
            for (value, score) in
                dense[phase..].iter_mut().step_by(streams.period).zip(&self.scores)
            {
                *value = score / count as f64;
            }
        }
        self.rank((0..).zip(dense), end - start);
    }

    /// Rank `length` values, of which those that are not listed are zero.
    pub fn rank(&mut self, listed: impl Iterator<Item = (u32, f64)>, length: usize) {
        self.length = length;
        self.times.clear();
        self.order.clear();
        for (index, (time, value)) in (0..).zip(listed) {
            self.times.push(time);
            self.order.push((sort_key(value), index));
        }
        let (n_listed, unlisted) = (self.times.len(), length - self.times.len());
        if unlisted > 0 {
            self.order.push((0, n_listed as u32)); // One entry stands for them all.
        }
        self.order.sort_unstable_by_key(|entry| entry.0);

        self.scores.resize(n_listed + 1, 0.0);
        self.ties.clear();
        let mut below = 0;
        for tied in self.order.chunk_by(|a, b| a.0 == b.0) {
            let count = tied.len() + if tied[0].0 == 0 { unlisted.saturating_sub(1) } else { 0 };
            let score = (2 * below + count) as f64 - length as f64;
            tied.iter().for_each(|entry| self.scores[entry.1 as usize] = score);
            self.ties.push(Tie { score, count, below });
            below += count;
        }
        self.zero_score = self.scores.pop().filter(|_| unlisted > 0).unwrap_or(0.0);
    }

    /// The sum of the scores in `[from, to)`.
    pub fn sum(&self, from: usize, to: usize) -> f64 {
        let [first, last] = [from, to].map(|at| self.times.partition_point(|&t| (t as usize) < at));
        let unlisted = (to - from) - (last - first);
        self.scores[first..last].iter().sum::<f64>() + self.zero_score * unlisted as f64
    }

    pub fn sum_of_squares(&self) -> f64 {
        self.ties.iter().map(|tie| tie.score * tie.score * tie.count as f64).sum()
    }

    /// The score of every time, in order.
    pub fn write_dense(&self, dense: &mut Vec<f64>) {
        dense.clear();
        dense.resize(self.length, self.zero_score);
        self.times
            .iter()
            .zip(&self.scores)
            .for_each(|(&time, &score)| dense[time as usize] = score);
    }
}

/// An integer that orders as the value does, and is 0 for either zero.
fn sort_key(value: f64) -> i64 {
    let magnitude = value.abs().to_bits() as i64;
    if value < 0.0 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unlisted_zeros_tie_between_the_signs() {
        let (mut ranks, mut dense) = (Ranks::default(), Vec::new());
        ranks.rank([(0, 2.5), (3, -1.0), (4, 2.5)].into_iter(), 5);
        ranks.write_dense(&mut dense);
        assert_eq!(dense, [3.0, -1.0, -1.0, -4.0, 3.0]);
        assert_eq!(ranks.sum(1, 4), -6.0);
    }
}
