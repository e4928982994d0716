//! Isolate-Detect: expand intervals from both ends in turn until one holds a single change.

use super::Rows;
use super::expanding::Expanding;
use super::norm::Norm;
use super::prefix::Anchor;
use crate::interrupt::{Interrupt, Interrupted};

/// Where the search goes on after a hit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restart {
    /// From the hit, as the authors' code does.
    Hit,
    /// From the moving end of the interval that hit, as the article says.
    Interval,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub norm: Norm,
    pub threshold: f64,
    pub step: usize,
    pub restart: Restart,
}

/// The intervals that share one end of the range: how many have missed, and their sums.
struct Side<'a> {
    interval: Expanding<'a>,
    missed: usize,
}

/// The lengths of one side's intervals. They stop at the grid, and the last is the whole range.
#[derive(Clone, Copy)]
struct Lengths {
    first: usize,
    step: usize,
    whole: usize,
    count: usize,
}

impl Lengths {
    /// `offset` is the distance of the anchor from its own end of the series.
    fn new(offset: usize, whole: usize, step: usize) -> Self {
        let first = ((offset + 1) / step + 1) * step - offset;
        Self { first, step, whole, count: whole.saturating_sub(first).div_ceil(step) + 1 }
    }

    fn get(&self, index: usize) -> usize {
        (self.first + index * self.step).min(self.whole)
    }
}

const FORWARD: usize = 0;
const BACKWARD: usize = 1;

/// The hits, in ascending order.
pub fn isolate_detect(
    rows: Rows,
    settings: Settings,
    interrupt: &mut Interrupt,
) -> Result<Vec<usize>, Interrupted> {
    let n = rows.n_times();
    let side = |anchor| Side {
        interval: Expanding::new(rows, anchor, settings.norm, settings.threshold),
        missed: 0,
    };
    let mut sides = [side(Anchor::Start(0)), side(Anchor::End(n))];
    let (mut start, mut end, mut hits) = (0, n, Vec::new());
    while end - start > 2 {
        let lengths =
            [start, n - end].map(|offset| Lengths::new(offset, end - start, settings.step));
        let Some((split, which)) = first_hit(&mut sides, lengths, interrupt)? else {
            break;
        };
        hits.push(split);
        if settings.restart == Restart::Interval {
            let length = lengths[which].get(sides[which].missed);
            (start, end) =
                if which == FORWARD { (start + length, end) } else { (start, end - length) };
            sides = [side(Anchor::Start(start)), side(Anchor::End(end))];
        } else if 2 * split > start + end + 1 {
            end = split;
            sides[BACKWARD] = side(Anchor::End(end));
        } else {
            start = split;
            sides[FORWARD] = side(Anchor::Start(start));
            sides[BACKWARD].missed = sides[BACKWARD].missed.saturating_sub(1);
        }
    }
    hits.sort_unstable();
    Ok(hits)
}

/// The next hit and the side that made it. The side that is behind catches up first.
fn first_hit(
    sides: &mut [Side; 2],
    lengths: [Lengths; 2],
    interrupt: &mut Interrupt,
) -> Result<Option<(usize, usize)>, Interrupted> {
    let test = |sides: &mut [Side; 2], which: usize| {
        let length = lengths[which].get(sides[which].missed);
        sides[which].interval.hit(length).map(|split| (split, which))
    };
    for (which, other) in [(FORWARD, BACKWARD), (BACKWARD, FORWARD)] {
        while sides[which].missed < sides[other].missed.min(lengths[which].count - 1) {
            interrupt.check()?;
            if let Some(hit) = test(sides, which) {
                return Ok(Some(hit));
            }
            sides[which].missed += 1;
        }
    }
    while sides.iter().zip(lengths).all(|(side, lengths)| side.missed < lengths.count) {
        interrupt.check()?;
        if let Some(hit) = test(sides, FORWARD).or_else(|| test(sides, BACKWARD)) {
            return Ok(Some(hit));
        }
        sides.iter_mut().for_each(|side| side.missed += 1);
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_both_ends_of_a_bump() {
        let values: Vec<f64> = (0..90).map(|t| if t / 30 == 1 { 50.0 } else { 1.0 }).collect();
        for restart in [Restart::Hit, Restart::Interval] {
            let settings = Settings { norm: Norm::Linf, threshold: 3.0, step: 7, restart };
            let rows = Rows { values: &values, width: 1 };
            assert_eq!(isolate_detect(rows, settings, &mut Interrupt::never()), Ok(vec![30, 60]));
        }
    }
}
