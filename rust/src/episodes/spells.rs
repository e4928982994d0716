//! The windows in which a series is furthest above its own average.

use std::ops::Range;

use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// How many times the parts of a series before and after a spell are searched again.
const DEPTH: usize = 8;

/// Stored values in one thread's job.
const JOB: usize = 1 << 14;

/// Series stored by their positive values: row i is `offsets[i]..offsets[i + 1]`.
pub struct Counts<'a> {
    pub offsets: &'a [i64],
    pub times: &'a [i32],
    pub values: &'a [i64],
}

pub struct Rule<'a> {
    /// The share of all activity that is expected before each period, from 0 to 1.
    pub clock: &'a [f64],
    /// The most periods in a spell.
    pub longest: i32,
    /// The least that a spell holds.
    pub least: i64,
    /// The least ratio of what a spell holds to what is expected.
    pub ratio: f64,
}

/// A spell, as the positions of its first and last stored value.
pub type Span = (usize, usize);

/// The spells of every series, in the order of their positions.
pub fn find(
    counts: &Counts,
    rule: &Rule,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<Span>, Interrupted> {
    let mut jobs: Vec<(&[i64], Vec<Span>)> = Vec::new();
    let mut rest = counts.offsets;
    while rest.len() > 1 {
        let n_rows = rest.partition_point(|&offset| offset - rest[0] < JOB as i64);
        let n_rows = n_rows.min(rest.len() - 1);
        jobs.push((&rest[..=n_rows], Vec::new()));
        rest = &rest[n_rows..];
    }
    threads::run(jobs.iter_mut().collect(), n_threads, interrupt, |(offsets, found)| {
        let mut sums = Vec::new();
        for ends in offsets.windows(2) {
            let stored = ends[0] as usize..ends[1] as usize;
            sums.clear();
            sums.push(0);
            sums.extend(counts.values[stored.clone()].iter().scan(0i64, |sum, &value| {
                *sum = sum.saturating_add(value);
                Some(*sum)
            }));
            let row = Row { times: &counts.times[stored.clone()], sums: &sums, rule };
            row.split(0..stored.len(), DEPTH, &mut |(first, last)| {
                found.push((stored.start + first, stored.start + last));
            });
        }
    })?;
    Ok(jobs.into_iter().flat_map(|job| job.1).collect())
}

struct Row<'a> {
    times: &'a [i32],
    /// Running totals, from 0.
    sums: &'a [i64],
    rule: &'a Rule<'a>,
}

impl Row<'_> {
    /// Report the best window of `part`, and those of what lies before and after it.
    fn split(&self, part: Range<usize>, depth: usize, report: &mut impl FnMut(Span)) {
        if depth == 0 || self.sums[part.end] - self.sums[part.start] < self.rule.least {
            return;
        }
        let ladder = part.clone().flat_map(|first| {
            let steps = std::iter::successors(Some(0), |step| Some(step + 1 + step / 4));
            steps
                .map(move |step| (first, first + step))
                .take_while(|&span| span.1 < part.end && self.fits(span))
        });
        let Some(rough) = self.best(ladder) else { return };
        // The ladder skips some lengths, so move each end in turn to its best place.
        let (first, _) = rough;
        let (_, last) = self.best((first..part.end).map(|last| (first, last))).unwrap_or(rough);
        let (first, _) = self.best((part.start..=last).map(|first| (first, last))).unwrap_or(rough);
        self.split(part.start..first, depth - 1, report);
        report((first, last));
        self.split(last + 1..part.end, depth - 1, report);
    }

    fn fits(&self, (first, last): Span) -> bool {
        self.times[last] - self.times[first] < self.rule.longest
    }

    /// The first of the windows with the greatest deviance, if any obeys the rule.
    fn best(&self, spans: impl Iterator<Item = Span>) -> Option<Span> {
        let (clock, total) = (self.rule.clock, self.sums[self.times.len()] as f64);
        let mut best = (0.0, None);
        spans.filter(|&span| self.fits(span)).for_each(|(first, last)| {
            let held = self.sums[last + 1] - self.sums[first];
            let share = clock[self.times[last] as usize + 1] - clock[self.times[first] as usize];
            let (observed, expected) = (held as f64, total * share);
            if held >= self.rule.least && observed >= self.rule.ratio * expected {
                // Rounded, so that the last bit of a logarithm does not settle a tie.
                let deviance = (observed * (observed / expected).ln() - observed + expected) as f32;
                if deviance > best.0 {
                    best = (deviance, Some((first, last)));
                }
            }
        });
        best.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_both_spells_of_a_steady_series() {
        let times: Vec<i32> = (0..100).collect();
        let mut values = vec![1; 100];
        values[10..23].fill(30);
        values[70] = 200;
        let clock: Vec<f64> = (0..=100).map(|time| f64::from(time) / 100.0).collect();
        let counts = Counts { offsets: &[0, 0, 100], times: &times, values: &values };
        let rule = Rule { clock: &clock, longest: 25, least: 1, ratio: 2.0 };
        assert_eq!(find(&counts, &rule, 2, &mut Interrupt::never()), Ok(vec![(10, 22), (70, 70)]));
    }
}
