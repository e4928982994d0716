//! Bounds that rule out most windows of a stream with no negative value, as a ledger's are.
//!
//! A window's *excess* is its sum of rank scores, less the sum that as many zeros would have.
//!
//! The bounds change no answer, so the NumPy twin has none: it tests every window.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::dependence::Adjustment;
use super::evidence::LogFactorials;
use super::plan::{Plan, Slide};
use super::ranks::Ranks;
use super::windows::Sums;

/// For each slide of a plan: a window's score is at most the plan's floor, unless its sum is above
/// the first of these or below minus the second.
type Limits = Arc<[[f64; 2]]>;

/// The limits of one scan. Streams share them if they have the same number of non-zeros, cost and
/// least inflation.
#[derive(Default)]
pub struct LimitCache(Mutex<BTreeMap<(usize, u64, u64), Limits>>);

impl LimitCache {
    fn get(&self, plan: &Plan, k: usize, adjustment: &Adjustment, logs: &LogFactorials) -> Limits {
        let n = plan.end - plan.start;
        let limits = |slide: &Slide| {
            let needed = adjustment.least_evidence(plan.floor, slide.cost);
            [slide.length, n - slide.length].map(|count| least_sum(n, k, count, needed, logs))
        };
        let key = (k, adjustment.cost.to_bits(), adjustment.least_inflation.to_bits());
        let mut cache = self.0.lock().expect("nothing panics under the lock");
        cache.entry(key).or_insert_with(|| plan.windows.iter().map(limits).collect()).clone()
    }
}

/// A sum of `count` of `n` scores, `k` of which belong to positive values, has an estimated evidence
/// above `needed` only if it is above this.
///
/// With `s` the sum over the highest possible one, `Test::estimate` is at most `ceiling · s^1.5`,
/// and at most the larger of `ceiling · s²` and `sum² / (2 · variance)`. However the positive values
/// tie, the highest sum and the variance are at least those of equal values, and the ceiling is at
/// most that of distinct ones.
fn least_sum(n: usize, k: usize, count: usize, needed: f64, logs: &LogFactorials) -> f64 {
    let ceiling = logs.choose(n, count) - logs.choose(n - k, count.saturating_sub(k));
    if ceiling < needed {
        return f64::INFINITY;
    }
    let [n, k, m] = [n, k, count].map(|each| each as f64);
    let (highest, variance) = (m.min(k) * n - m * k, m * (n - m) / (n - 1.0) * k * (n - k));
    let (needed, share) = (needed.max(0.0), (needed / ceiling).max(0.0));
    let either = (highest * share.sqrt()).min((2.0 * variance * needed).sqrt());
    // Sums are whole numbers, so one less leaves room for rounding.
    either.max(highest * share.powf(2.0 / 3.0)) - 1.0
}

pub struct Bounds<'a> {
    ranks: &'a Ranks,
    sums: &'a Sums,
    limits: Limits,
    /// The highest prefix sum of the scores less the lowest. No window's sum is further from zero.
    range: f64,
    /// A length, and the largest excess of any window of that length.
    peak: (usize, f64),
}

impl<'a> Bounds<'a> {
    /// None if the stream is not of the kind that the bounds hold for, or there is no floor.
    pub fn new(
        (ranks, sums): (&'a Ranks, &'a Sums),
        plan: &Plan,
        adjustment: &Adjustment,
        (cache, logs): (&LimitCache, &LogFactorials),
    ) -> Option<Self> {
        if ranks.times.len() == ranks.length
            || ranks.ties[0].score != ranks.zero_score
            || !plan.floor.is_finite()
        {
            return None;
        }
        // The prefix sum falls between non-zeros, so it turns just before and just after one.
        let (mut high, mut low) = (0.0, 0.0);
        for (index, (&time, score)) in ranks.times.iter().zip(&ranks.scores).enumerate() {
            let before = sums.excess(0, index) + ranks.zero_score * f64::from(time);
            high = if before + score > high { before + score } else { high };
            low = if before < low { before } else { low };
        }
        let limits = cache.get(plan, ranks.times.len(), adjustment, logs);
        Some(Self { ranks, sums, limits, range: high - low, peak: (0, 0.0) })
    }

    /// Whether some window of `slide`, which has this `number` in the plan, might pass the floor.
    #[inline(always)]
    pub fn allow(&mut self, number: usize, slide: &Slide) -> bool {
        let ([high, low], length) = (self.limits[number], slide.length);
        if self.range <= high && self.range <= low {
            return false;
        }
        if slide.first == slide.last {
            let sum = self.sums.window(self.ranks, slide.first, length);
            return sum > high || -sum > low;
        }
        let empty = self.ranks.zero_score * length as f64;
        if self.range.min(-empty) > low {
            return true;
        }
        if self.sums.is_dense {
            return self.range > high; // Sliding the window is as quick as `largest_excess`.
        }
        // A longer window has at least as much excess, so one pass serves several lengths.
        if self.range > high && !(length..=3 * length).contains(&self.peak.0) {
            self.peak = (3 * length, self.largest_excess(3 * length));
        }
        self.range > high && self.peak.1 + empty > high
    }

    fn largest_excess(&self, length: usize) -> f64 {
        let (times, mut from, mut to, mut largest) = (&self.ranks.times, 0, 0, 0.0);
        // Each turn moves one end of the window, with no branch for the processor to mispredict.
        while to < times.len() {
            let fits = ((times[to] - times[from]) as usize) < length;
            (to, from) = (to + usize::from(fits), from + usize::from(!fits));
            let excess = self.sums.excess(from, to);
            largest = if excess > largest { excess } else { largest };
        }
        largest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrated::evidence::Test;

    #[test]
    fn no_sum_up_to_the_limit_has_the_evidence_and_the_limit_is_close() {
        let logs = LogFactorials::up_to(100);
        for keys in [[1; 9], [1, 3, 1, 2, 1, 1, 2, 1, 1], [1, 2, 3, 4, 5, 6, 7, 8, 9]] {
            let mut ranks = Ranks::default();
            ranks.rank(0..9, keys.into_iter(), 100);
            let estimate =
                |m, sum| Test::new(&ranks, m, sum, &logs).estimate(ranks.sum_of_squares());
            for (count, needed) in (1..100).flat_map(|m| [(m, 2.0), (m, 7.0), (m, 15.0)]) {
                let limit = least_sum(100, 9, count, needed, &logs);
                let highest = (count.min(9) * 100 - count * 9) as f64;
                assert!(estimate(count, limit.min(highest)) <= needed);
                assert!(count < 9 || limit > highest || estimate(count, 1.5 * limit) > needed);
            }
        }
    }
}
