//! A stream's mid-ranks within an interval.
//!
//! A *rank score* is twice the mid-rank less `n + 1`. They are whole numbers that sum to zero, so sums
//! of them are exact.

use super::streams::{Streams, sort_key};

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
    keys: Vec<i64>,
    order: Vec<(i64, u32)>,
    counts: Vec<u32>,
}

impl Ranks {
    pub fn fill(&mut self, streams: &Streams, stream: usize, start: usize, end: usize) {
        let (times, grades) = streams.between(stream, start, end);
        let times = times.iter().map(|time| time - start as u32);
        let grades = grades.iter().map(|&grade| i64::from(grade));
        if !streams.is_cyclic(stream) {
            return self.rank(times, grades, end - start);
        }
        // Each value is first replaced by its quantile among the times in the same phase.
        let mut dense = vec![0; end - start];
        times.zip(grades).for_each(|(time, grade)| dense[time as usize] = grade);
        for phase in 0..streams.period.min(dense.len()) {
            let count = (dense.len() - phase).div_ceil(streams.period);
            let in_phase = dense[phase..].iter().step_by(streams.period);
            self.rank(0..count as u32, in_phase.copied(), count);
            for (key, score) in dense[phase..].iter_mut().step_by(streams.period).zip(&self.scores)
            {
                *key = sort_key(score / count as f64);
            }
        }
        self.rank(0..(end - start) as u32, dense.into_iter(), end - start);
    }

    /// Rank `length` times by their keys. Those that are not listed have the key 0.
    pub fn rank(
        &mut self,
        times: impl Iterator<Item = u32>,
        keys: impl Iterator<Item = i64>,
        length: usize,
    ) {
        self.length = length;
        self.times.clear();
        self.times.extend(times);
        self.keys.clear();
        self.keys.extend(keys);
        self.ties.clear();
        let unlisted = length - self.times.len();
        if unlisted > 0 {
            self.keys.push(0); // One entry stands for them all.
        }
        self.scores.resize(self.keys.len(), 0.0);
        let widen = |(low, high): (i64, i64), &key: &i64| (low.min(key), high.max(key));
        let (low, high) = self.keys.iter().fold((0, 0), widen);
        if high.abs_diff(low) <= 8 * self.keys.len() as u64 {
            self.score_by_counting(low, high, unlisted.saturating_sub(1));
        } else {
            self.score_by_sorting(unlisted.saturating_sub(1));
        }
        self.zero_score = if unlisted > 0 { self.scores.pop().unwrap_or(0.0) } else { 0.0 };
    }

    fn score_by_counting(&mut self, low: i64, high: i64, more_zeros: usize) {
        self.counts.clear();
        self.counts.resize((high - low) as usize + 1, 0);
        self.counts[-low as usize] = more_zeros as u32;
        self.keys.iter().for_each(|key| self.counts[(key - low) as usize] += 1);
        // Replace each count by the index of its tie.
        for count in self.counts.iter_mut().filter(|count| **count > 0) {
            add_tie(&mut self.ties, *count as usize, self.length);
            *count = self.ties.len() as u32 - 1;
        }
        for (score, key) in self.scores.iter_mut().zip(&self.keys) {
            *score = self.ties[self.counts[(key - low) as usize] as usize].score;
        }
    }

    fn score_by_sorting(&mut self, more_zeros: usize) {
        self.order.clear();
        self.order.extend(self.keys.iter().copied().zip(0..));
        self.order.sort_unstable_by_key(|entry| entry.0);
        for tied in self.order.chunk_by(|a, b| a.0 == b.0) {
            let count = tied.len() + if tied[0].0 == 0 { more_zeros } else { 0 };
            let score = add_tie(&mut self.ties, count, self.length);
            tied.iter().for_each(|entry| self.scores[entry.1 as usize] = score);
        }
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

/// Add the next higher tie, and return its score.
fn add_tie(ties: &mut Vec<Tie>, count: usize, length: usize) -> f64 {
    let below = ties.last().map_or(0, |tie| tie.below + tie.count);
    let score = ((2 * below + count) as i64 - length as i64) as f64;
    ties.push(Tie { score, count, below });
    score
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unlisted_zeros_tie_between_the_signs() {
        let (mut ranks, mut dense) = (Ranks::default(), Vec::new());
        // Close keys are counted, and distant ones are sorted.
        for high in [2, 2000] {
            ranks.rank([0, 3, 4].into_iter(), [high, -1, high].into_iter(), 5);
            ranks.write_dense(&mut dense);
            assert_eq!(dense, [3.0, -1.0, -1.0, -4.0, 3.0]);
            assert_eq!(ranks.sum(1, 4), -6.0);
        }
    }
}
