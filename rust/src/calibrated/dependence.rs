//! Serial dependence: measuring it in a way that changes do not disturb, and allowing for it.

use super::ranks::Ranks;
use super::streams::Streams;
use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// How one stream's evidence is discounted.
#[derive(Clone, Copy)]
pub struct Discount {
    /// Minus the log of the stream's share of the error budget.
    pub cost: f64,
    /// The correlation at lag k is taken as `correlation · decay^(k − 1)`.
    pub correlation: f64,
    pub decay: f64,
    pub least_inflation: f64,
}

impl Discount {
    /// Minus the log of a p-value that allows for the search; rounded, so that equal ones tie
    /// however they were reached.
    pub fn score(&self, evidence: f64, cost: f64, shorter_side: usize) -> f64 {
        ((evidence / self.inflation(shorter_side) - cost - self.cost) * 1e4).round() / 1e4 + 0.0
    }

    /// The variance of a sum of `count` consecutive scores, over that of independent ones.
    fn inflation(&self, count: usize) -> f64 {
        let (m, rest) = (count as f64, 1.0 - self.decay);
        let reach = 1.0 - (1.0 - self.decay.powi(count as i32)) / (m * rest);
        self.least_inflation.max(1.0 + 2.0 * self.correlation / rest * reach)
    }
}

/// For each stream, the lag-1 rank correlation of each whole block of `size` times in which it
/// varies, as (stream, block, correlation).
pub fn block_correlations(
    streams: &Streams,
    size: usize,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<(usize, usize, f64)>, Interrupted> {
    let jobs = streams.jobs(streams.n_times);
    let mut found = vec![Vec::new(); jobs.len()];
    threads::run(
        jobs.into_iter().zip(&mut found).collect(),
        n_threads,
        interrupt,
        |(job, found)| {
            let (mut cycle, mut ranks, mut dense) =
                (Ranks::default(), Ranks::default(), Vec::new());
            for stream in job {
                let (mut times, mut values) = streams.between(stream, 0, streams.n_times);
                if streams.is_cyclic(stream) {
                    cycle.fill(streams, stream, 0, streams.n_times);
                    (times, values) = (&cycle.times, &cycle.scores);
                }
                let mut values = values.iter();
                for block in times.chunk_by(|a, b| *a as usize / size == *b as usize / size) {
                    let offsets = block.iter().map(|time| time % size as u32);
                    ranks.rank(offsets.zip(values.by_ref().copied()), size);
                    let number = block[0] as usize / size;
                    if ranks.ties.len() > 1 && number < streams.n_times / size {
                        ranks.write_dense(&mut dense);
                        let products: f64 = dense.windows(2).map(|pair| pair[0] * pair[1]).sum();
                        found.push((stream, number, products / ranks.sum_of_squares()));
                    }
                }
            }
        },
    )?;
    Ok(found.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inflation_sums_the_correlations() {
        let discount = Discount { cost: 0.0, correlation: 0.3, decay: 0.5, least_inflation: 1.0 };
        let expected = 1.0 + 2.0 * (2.0 * 0.3 + 0.15) / 3.0;
        assert!((discount.inflation(3) - expected).abs() < 1e-12);
    }
}
