//! The rank-sum test's evidence: −log P(`m` times drawn at random have so extreme a rank sum).

use std::f64::consts::TAU;

use super::ranks::{Ranks, Tie};

pub struct LogFactorials(Vec<f64>);

impl LogFactorials {
    pub fn up_to(n: usize) -> Self {
        let sums = (0..=n).scan(0.0, |sum, i| {
            *sum += (i.max(1) as f64).ln();
            Some(*sum)
        });
        Self(sums.collect())
    }

    pub fn choose(&self, n: usize, k: usize) -> f64 {
        self.0[n] - self.0[k] - self.0[n - k]
    }
}

/// The test of one window: `count` of the ranked times, whose scores add up to `sum`.
pub struct Test<'a> {
    ranks: &'a Ranks,
    /// Restated as the side with the higher values, whose sum is positive.
    count: usize,
    sum: f64,
    /// The highest sum that is possible, and its exact evidence.
    highest: f64,
    ceiling: f64,
}

impl<'a> Test<'a> {
    pub fn new(ranks: &'a Ranks, count: usize, sum: f64, logs: &LogFactorials) -> Self {
        let n = ranks.length;
        let count = if sum < 0.0 { n - count } else { count };
        let edge = ranks.ties[ranks.ties.partition_point(|tie| tie.below <= n - count) - 1];
        let above = n - edge.below - edge.count;
        let highest = (above * (n - above)) as f64 + (count - above) as f64 * edge.score;
        let ceiling = logs.choose(n, count) - logs.choose(edge.count, count - above);
        Self { ranks, count, sum: sum.abs(), highest, ceiling }
    }

    /// A quick estimate, used only to choose which tests to compute exactly. It is the normal
    /// approximation, corrected to be exact at the highest possible sum.
    pub fn estimate(&self, sum_of_squares: f64) -> f64 {
        if self.sum == 0.0 {
            return 0.0;
        }
        let (n, m) = (self.ranks.length as f64, self.count as f64);
        let variance = m * (n - m) / (n * (n - 1.0)) * sum_of_squares;
        let (normal, share) = (self.highest.powi(2) / (2.0 * variance), self.sum / self.highest);
        if self.ceiling >= normal {
            normal * share.powi(2) + (self.ceiling - normal) * share.powi(8)
        } else {
            (normal * share.powi(2)).min(self.ceiling * share * share.sqrt())
        }
    }

    /// Exact at the highest sum, and otherwise Skovgaard's saddlepoint tail. The saddlepoint is the
    /// logistic regression of "inside the window" on the score.
    pub fn evidence(&self) -> f64 {
        let ties = &self.ranks.ties;
        let gap = ties.windows(2).map(|t| t[1].score - t[0].score).fold(f64::INFINITY, f64::min);
        let sum = self.sum - gap / 2.0; // The continuity correction.
        if sum <= 0.0 {
            return 0.0;
        }
        if self.sum >= self.highest {
            return self.ceiling;
        }
        let (n, m) = (self.ranks.length as f64, self.count as f64);
        let at = |intercept, slope| Fit::at(ties, m, sum, intercept, slope);
        let null = at((m / (n - m)).ln(), 0.0);
        let mut fit = null;
        for _ in 0..100 {
            let (intercept, slope, gain) = fit.newton_step();
            let steps = (0..40).map(|halvings| 0.5_f64.powi(halvings));
            let mut trials =
                steps.map(|s| at(fit.intercept + s * intercept, fit.slope + s * slope));
            let tolerated = fit.log_likelihood - 1e-9 * n;
            fit = trials.find(|t| t.log_likelihood >= tolerated && t.spread > 0.0).unwrap_or(fit);
            if gain < 1e-10 {
                break;
            }
        }
        let wald = fit.slope * (fit.spread * fit.weight / null.weight).sqrt();
        let evidence = fit.log_likelihood - null.log_likelihood + (wald * TAU.sqrt()).ln();
        evidence.max(0.0).min(self.ceiling)
    }
}

/// The logistic likelihood and its derivatives at one point.
#[derive(Clone, Copy)]
struct Fit {
    intercept: f64,
    slope: f64,
    log_likelihood: f64,
    gradient: [f64; 2],
    /// The total of the weights `p(1 − p)`, and the scores' mean and sum of squares under them.
    weight: f64,
    centre: f64,
    spread: f64,
}

impl Fit {
    fn at(ties: &[Tie], count: f64, sum: f64, intercept: f64, slope: f64) -> Self {
        let (mut log_likelihood, mut gradient) = (intercept * count + slope * sum, [count, sum]);
        let (mut weight, mut centre, mut spread) = (0.0, 0.0, 0.0);
        for tie in ties {
            let (size, odds) = (tie.count as f64, intercept + slope * tie.score);
            let small = (-odds.abs()).exp();
            let p = if odds > 0.0 { 1.0 } else { small } / (1.0 + small);
            log_likelihood -= size * (odds.max(0.0) + small.ln_1p());
            gradient = [gradient[0] - size * p, gradient[1] - size * p * tie.score];
            let added = size * small / (1.0 + small).powi(2);
            if added > 0.0 {
                // A running mean: near separation, raw moments would cancel.
                let offset = tie.score - centre;
                spread += added * weight / (weight + added) * offset * offset;
                weight += added;
                centre += offset * added / weight;
            }
        }
        Self { intercept, slope, log_likelihood, gradient, weight, centre, spread }
    }

    /// The steps in intercept and slope, and twice the gain that they promise.
    fn newton_step(&self) -> (f64, f64, f64) {
        let slope = (self.gradient[1] - self.centre * self.gradient[0]) / self.spread;
        let intercept = self.gradient[0] / self.weight - self.centre * slope;
        (intercept, slope, intercept * self.gradient[0] + slope * self.gradient[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_close_to_counting_the_subsets() {
        let (mut ranks, logs) = (Ranks::default(), LogFactorials::up_to(20));
        ranks.rank(0..20, 1..=20, 20);
        let sum_of =
            |set: u32| (0..20).filter(|i| set >> i & 1 == 1).map(|i| ranks.scores[i]).sum();
        let sums: Vec<f64> = (0..1_u32 << 20).filter(|s| s.count_ones() == 5).map(sum_of).collect();
        for sum in [55.0, 65.0, 71.0, 75.0] {
            let share = sums.iter().filter(|&&s| s >= sum).count() as f64 / sums.len() as f64;
            let evidence = Test::new(&ranks, 5, sum, &logs).evidence();
            assert!((evidence + share.ln()).abs() < 0.4, "{evidence} for {}", -share.ln());
        }
    }

    #[test]
    fn the_fit_has_the_logistic_likelihood_and_newton_solves_its_normal_equations() {
        let ties =
            [(-2.0, 3), (1.0, 2), (4.0, 1)].map(|(score, count)| Tie { score, count, below: 0 });
        let fit = Fit::at(&ties, 2.0, 3.0, -0.3, 0.4);
        let total = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            let chance = |score: f64| 1.0 / (1.0 + (0.3 - 0.4 * score).exp());
            ties.iter().map(|tie| tie.count as f64 * term(tie.score, chance(tie.score))).sum()
        };
        let hessian = [0, 1, 2].map(|power| total(&|x, p| p * (1.0 - p) * x.powi(power)));
        let gradient = [2.0 - total(&|_, p| p), 3.0 - total(&|x, p| x * p)];
        let (intercept, slope, gain) = fit.newton_step();
        for (ours, expected) in [
            (fit.log_likelihood, -0.6 + 1.2 + total(&|_, p| (1.0 - p).ln())),
            (hessian[0] * intercept + hessian[1] * slope, gradient[0]),
            (hessian[1] * intercept + hessian[2] * slope, gradient[1]),
            (gain, gradient[0] * intercept + gradient[1] * slope),
        ] {
            assert!((ours - expected).abs() < 1e-12, "{ours} for {expected}");
        }
    }
}
