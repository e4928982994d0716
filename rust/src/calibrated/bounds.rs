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

    #[test]
    fn the_limit_is_the_least_sum_with_which_the_estimate_could_pass() {
        // Two of ten times are positive. A window of two has a highest sum of 16, a variance of
        // 256 / 9, and a ceiling of ln 45.
        let (logs, ceiling) = (LogFactorials::up_to(10), 45_f64.ln());
        let limit = |share: f64| least_sum(10, 2, 2, share * ceiling, &logs) + 1.0;
        assert!((limit(0.25) - (2.0 * 256.0 / 9.0 * ceiling / 4.0).sqrt()).abs() < 1e-9);
        assert!((limit(0.9) - 16.0 * 0.9_f64.powf(2.0 / 3.0)).abs() < 1e-9);
        assert_eq!((limit(-1.0), limit(1.01)), (0.0, f64::INFINITY));
        // With fifty of a hundred, the ceiling is above the normal estimate.
        let logs = LogFactorials::up_to(100);
        let needed = logs.choose(100, 50) / 4.0;
        assert!((least_sum(100, 50, 50, needed, &logs) + 1.0 - 1250.0).abs() < 1e-6);
    }

    const PLAIN: Adjustment =
        Adjustment { cost: 0.0, correlation: 0.0, decay: 0.0, least_inflation: 1.0 };

    fn stream(times: &[u32], key: i64) -> (Ranks, Sums) {
        let (mut ranks, mut sums) = (Ranks::default(), Sums::default());
        ranks.rank(times.iter().copied(), times.iter().map(|_| key), 100);
        sums.fill(&ranks, true);
        (ranks, sums)
    }

    fn plan(floor: f64) -> Plan {
        let windows = vec![Slide { length: 5, first: 0, last: 95, stride: 1, cost: 0.0 }];
        Plan { start: 0, end: 100, windows, pairs: vec![], floor, keep: 1 }
    }

    /// Whether `allow` passes a slide, given the limits on its sums.
    fn allows(times: &[u32], (length, first, last): (usize, usize, usize), at: [f64; 2]) -> bool {
        let ((ranks, sums), logs) = (stream(times, 1), LogFactorials::up_to(100));
        let tables = (&LimitCache::default(), &logs);
        let mut bounds = Bounds::new((&ranks, &sums), &plan(0.0), &PLAIN, tables).unwrap();
        bounds.limits = Arc::new([at]);
        bounds.allow(0, &Slide { length, first, last, stride: 1, cost: 0.0 })
    }

    #[test]
    fn only_a_stream_with_zeros_and_no_negative_value_has_bounds_and_only_under_a_floor() {
        let (all, logs): (Vec<u32>, _) = ((0..100).collect(), LogFactorials::up_to(100));
        let has_bounds = |times: &[u32], key, floor| {
            let ((ranks, sums), cache) = (stream(times, key), LimitCache::default());
            Bounds::new((&ranks, &sums), &plan(floor), &PLAIN, (&cache, &logs)).is_some()
        };
        assert!(has_bounds(&[3], 1, 0.0));
        assert!(!has_bounds(&[3], -1, 0.0) && !has_bounds(&all, 1, 0.0));
        assert!(!has_bounds(&[3], 1, f64::NEG_INFINITY));
    }

    #[test]
    fn a_slide_is_allowed_exactly_when_a_bound_on_its_sums_passes_a_limit() {
        let tips_at = |times: &[u32], slide, is_low: bool, bound: f64| {
            let limits = |limit| if is_low { [1e9, limit] } else { [limit, 1e9] };
            assert!(allows(times, slide, limits(bound - 1.0)), "{slide:?} under {bound}");
            assert!(!allows(times, slide, limits(bound)), "{slide:?} at {bound}");
        };
        // A non-zero scores 96 and a zero −4. The prefix sums range from −60 to 136.
        let sparse = [10, 15, 45, 90];
        // A single window's sum is computed.
        tips_at(&sparse, (5, 8, 8), false, 80.0);
        tips_at(&sparse, (5, 20, 20), true, 20.0);
        // No window is lower than an empty one, or further from zero than the range.
        tips_at(&sparse, (5, 0, 95), true, 20.0);
        tips_at(&sparse, (50, 0, 50), true, 196.0);
        tips_at(&[10, 35, 60, 85], (20, 0, 80), false, 96.0);
        // No window has more non-zeros than the fullest that is three times as long.
        tips_at(&sparse, (1, 0, 99), false, 96.0);
        tips_at(&sparse, (2, 0, 98), false, 192.0);
        tips_at(&[40, 46, 47, 48], (2, 0, 98), false, 292.0);
        // A dense stream has only the range: 20 non-zeros in a row score 80 each.
        tips_at(&Vec::from_iter(40..60), (5, 0, 95), false, 1600.0);
    }
}
