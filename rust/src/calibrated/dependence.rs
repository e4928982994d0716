//! Autocorrelation: estimating it in short blocks, and correcting a test's evidence for it.

use std::ops::Range;

use super::ranks::Ranks;
use super::streams::Streams;
use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// The corrections to one stream's evidence, for multiple testing and for autocorrelation.
#[derive(Clone, Copy)]
pub struct Adjustment {
    /// The log of the stream's Bonferroni factor.
    pub cost: f64,
    /// The correlation at lag k is taken as `correlation · decay^(k − 1)`.
    pub correlation: f64,
    pub decay: f64,
    pub least_inflation: f64,
}

impl Adjustment {
    /// The evidence after both corrections. It is rounded, so that equal scores tie exactly.
    pub fn score(&self, evidence: f64, cost: f64, shorter_side: usize) -> f64 {
        ((evidence / self.inflation(shorter_side) - cost - self.cost) * 1e4).round() / 1e4 + 0.0
    }

    /// No test with less evidence than this has a score above `floor`, however long its window.
    #[inline(always)]
    pub fn least_evidence(&self, floor: f64, cost: f64) -> f64 {
        (floor - 1e-3 + cost + self.cost) * self.least_inflation
    }

    /// The variance of a sum of `count` consecutive scores, over that of independent ones.
    fn inflation(&self, count: usize) -> f64 {
        let (m, rest) = (count as f64, 1.0 - self.decay);
        let reach = 1.0 - (1.0 - self.decay.powi(count as i32)) / (m * rest);
        self.least_inflation.max(1.0 + 2.0 * self.correlation / rest * reach)
    }
}

/// The lag-1 rank correlation of one stream within one block of times.
#[derive(Clone, Copy)]
pub struct Block {
    pub stream: u32,
    pub number: u32,
    pub correlation: f64,
}

/// For each of the `chosen` streams, every whole block of `size` times in which it varies.
pub fn block_correlations(
    streams: &Streams,
    chosen: Range<usize>,
    size: usize,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<Vec<Block>>, Interrupted> {
    let jobs = streams.jobs(chosen, streams.n_times);
    let mut found = vec![Vec::new(); jobs.len()];
    let jobs = jobs.into_iter().zip(&mut found).collect();
    threads::run(jobs, n_threads, interrupt, |(job, found)| {
        let (mut cycle, mut ranks, mut keys) = (Ranks::default(), Ranks::default(), Vec::new());
        for stream in job {
            let (mut times, mut grades) = streams.between(stream, 0, streams.n_times);
            if streams.is_cyclic(stream) {
                cycle.fill(streams, stream, 0, streams.n_times);
                keys.clear();
                keys.extend(cycle.scores.iter().map(|&score| score as i32));
                (times, grades) = (&cycle.times, &keys);
            }
            while let Some(number) = times.first().map(|&time| time / size as u32) {
                let (start, end) = (number as usize * size, (number as usize + 1) * size);
                let count = times.iter().take_while(|&&time| (time as usize) < end).count();
                let correlation = if end > streams.n_times {
                    None
                } else if count == 1 && size > 1 {
                    Some(of_one_value(times[0] as usize - start, size))
                } else {
                    let offsets = times[..count].iter().map(|time| time - start as u32);
                    ranks.rank(offsets, grades[..count].iter().map(|&g| i64::from(g)), size);
                    (ranks.ties.len() > 1).then(|| lag_products(&ranks) / ranks.sum_of_squares())
                };
                let stream = stream as u32;
                found.extend(correlation.map(|correlation| Block { stream, number, correlation }));
                (times, grades) = (&times[count..], &grades[count..]);
            }
        }
    })?;
    Ok(found)
}

/// The correlation of a block with a single non-zero, as most blocks of a ledger's streams are.
fn of_one_value(offset: usize, size: usize) -> f64 {
    let (n, neighbours) =
        (size as f64, f64::from(u8::from(offset > 0) + u8::from(offset + 1 < size)));
    (n - 1.0 - neighbours * n) / (n * (n - 1.0))
}

/// The sum of each score times the next, from the non-zeros alone.
fn lag_products(ranks: &Ranks) -> f64 {
    let (zero, last) = (ranks.zero_score, ranks.length as u32 - 1);
    let (mut sum, mut previous) = (zero * zero * f64::from(last), (u32::MAX, 0.0));
    for (&time, score) in ranks.times.iter().zip(&ranks.scores) {
        let (excess, neighbours) = (score - zero, u8::from(time > 0) + u8::from(time < last));
        let before = if previous.0.wrapping_add(1) == time { previous.1 } else { 0.0 };
        sum += excess * (zero * f64::from(neighbours) + before);
        previous = (time, excess);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inflation_sums_the_correlations() {
        let adjustment =
            Adjustment { cost: 0.0, correlation: 0.3, decay: 0.5, least_inflation: 1.0 };
        let expected = 1.0 + 2.0 * (2.0 * 0.3 + 0.15) / 3.0;
        assert!((adjustment.inflation(3) - expected).abs() < 1e-12);
    }

    #[test]
    fn a_score_is_the_deflated_evidence_less_both_costs() {
        let adjustment =
            Adjustment { cost: 1.0, correlation: 0.0, decay: 0.0, least_inflation: 3.0 };
        assert_eq!(adjustment.score(10.0, 2.0, 5), 0.3333);
        assert!((adjustment.least_evidence(4.0, 2.0) - 6.999 * 3.0).abs() < 1e-9);
    }

    #[test]
    fn the_sparse_correlations_equal_those_of_the_dense_scores() {
        let (mut ranks, mut dense) = (Ranks::default(), Vec::new());
        for times in [&[0][..], &[2], &[5], &[0, 1, 3], &[2, 4, 5]] {
            ranks.rank(times.iter().copied(), [3, -1, 2].into_iter().take(times.len()), 6);
            ranks.write_dense(&mut dense);
            let products: f64 = dense.windows(2).map(|pair| pair[0] * pair[1]).sum();
            assert_eq!(lag_products(&ranks), products);
            if let &[time] = times {
                let expected = products / ranks.sum_of_squares();
                assert!((of_one_value(time as usize, 6) - expected).abs() < 1e-12);
            }
        }
    }
}
