//! The scan for *spells*: the windows in which a series is furthest above its own average.
//!
//! One call scans one small part of a ledger. Python shares the parts among threads, and can be
//! interrupted between them.

use std::ops::Range;

/// How many times the parts of a series before and after a spell are searched again.
const DEPTH: usize = 8;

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
    /// The least sum of a spell's values.
    pub least: i64,
    /// The least ratio of that sum to its expectation.
    pub ratio: f64,
}

/// A spell, as the positions of its first and last stored value.
pub type Span = (usize, usize);

/// The spells of every series, in the order of their positions.
pub fn find(counts: &Counts, rule: &Rule) -> Vec<Span> {
    let (mut found, mut sums, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
    for ends in counts.offsets.windows(2) {
        let stored = ends[0] as usize..ends[1] as usize;
        sums.clear();
        sums.push(0);
        sums.extend(counts.values[stored.clone()].iter().scan(0i64, |sum, &value| {
            *sum = sum.saturating_add(value);
            Some(*sum)
        }));
        bounds.clear();
        bounds.resize(stored.len(), f32::INFINITY);
        let row = Row { times: &counts.times[stored.clone()], sums: &sums, rule };
        row.split(0..stored.len(), DEPTH, &mut bounds, &mut |(first, last)| {
            found.push((stored.start + first, stored.start + last));
        });
    }
    found
}

struct Row<'a> {
    times: &'a [i32],
    /// Running totals, from 0.
    sums: &'a [i64],
    rule: &'a Rule<'a>,
}

impl Row<'_> {
    /// Report the best window of `part`, and those of what lies before and after it.
    ///
    /// `bounds` has the greatest deviance that was found from each position. A smaller part has no
    /// more windows than a larger one, so most positions need not be tried again.
    fn split(
        &self,
        part: Range<usize>,
        depth: usize,
        bounds: &mut [f32],
        report: &mut impl FnMut(Span),
    ) {
        if depth == 0 || self.sums[part.end] - self.sums[part.start] < self.rule.least {
            return;
        }
        let (mut highest, mut first) = (0.0, part.start);
        for position in part.clone() {
            if bounds[position] > highest {
                bounds[position] = self.best_from(position, part.end);
                if bounds[position] > highest {
                    (highest, first) = (bounds[position], position);
                }
            }
        }
        if highest == 0.0 {
            return;
        }
        if part.len() == 1 {
            return report((first, first));
        }
        // Some lengths were skipped, so move each end in turn to its best place.
        let lasts = (first..part.end).take_while(|&last| self.fits((first, last)));
        let (_, last) = self.best(lasts.map(|last| (first, last)));
        let firsts = (part.start..=last).skip_while(|&first| !self.fits((first, last)));
        let (first, _) = self.best(firsts.map(|first| (first, last)));
        self.split(part.start..first, depth - 1, bounds, report);
        report((first, last));
        self.split(last + 1..part.end, depth - 1, bounds, report);
    }

    /// The greatest deviance of the windows of 1, 2, 3… values, in steps that grow by a quarter.
    fn best_from(&self, first: usize, end: usize) -> f32 {
        std::iter::successors(Some(0), |step| Some(step + 1 + step / 4))
            .map(|step| (first, first + step))
            .take_while(|&span| span.1 < end && self.fits(span))
            .fold(0.0, |highest, span| self.deviance(span).max(highest))
    }

    /// The first of the windows with the greatest deviance. One must obey the rule.
    fn best(&self, spans: impl Iterator<Item = Span>) -> Span {
        let scored = spans.map(|span| (self.deviance(span), span));
        scored.fold((0.0, (0, 0)), |best, next| if next.0 > best.0 { next } else { best }).1
    }

    fn fits(&self, (first, last): Span) -> bool {
        self.times[last] - self.times[first] < self.rule.longest
    }

    /// The Poisson deviance y log(y / e) − y + e, or 0 if the window's sum y is too small.
    fn deviance(&self, (first, last): Span) -> f32 {
        let (clock, total) = (self.rule.clock, self.sums[self.times.len()] as f64);
        let sum = self.sums[last + 1] - self.sums[first];
        let share = clock[self.times[last] as usize + 1] - clock[self.times[first] as usize];
        let (observed, expected) = (sum as f64, total * share);
        if sum < self.rule.least || observed < self.rule.ratio * expected {
            return 0.0;
        }
        // Rounded, so that the last bit of a logarithm does not settle a tie.
        (observed * (observed / expected).ln() - observed + expected) as f32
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
        assert_eq!(find(&counts, &rule), [(10, 22), (70, 70)]);
    }
}
