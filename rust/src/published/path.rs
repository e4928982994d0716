//! The solution path: candidates in order of strength, found by pruning the weakest in turn.

use super::cusum::Cusum;
use super::prefix::add_to;
use super::{Rows, TIE};
use crate::interrupt::{Interrupt, Interrupted};

/// The surviving candidates between two sentinels, and the sums of the segments they bound.
struct Survivors<'a> {
    rows: Rows<'a>,
    bounds: Vec<usize>,
    sums: Vec<Vec<f64>>,
}

impl<'a> Survivors<'a> {
    fn new(rows: Rows<'a>, candidates: &[usize]) -> Self {
        let bounds = [&[0], candidates, &[rows.n_times()]].concat();
        let sum = |ends: &[usize]| {
            let mut sums = vec![0.0; rows.width];
            (ends[0]..ends[1]).for_each(|time| add_to(&mut sums, rows.row(time)));
            sums
        };
        Self { rows, sums: bounds.windows(2).map(sum).collect(), bounds }
    }

    /// The largest stream's score for a split of `[left − 1, right)`: the authors' code starts
    /// one row before the left neighbour.
    fn strength(&self, index: usize) -> f64 {
        let (mut start, split, end) =
            (self.bounds[index], self.bounds[index + 1], self.bounds[index + 2]);
        let mut before = self.sums[index].clone();
        if start > 0 {
            start -= 1;
            add_to(&mut before, self.rows.row(start));
        }
        let mut total = before.clone();
        add_to(&mut total, &self.sums[index + 1]);
        let cusum = Cusum::new(&total, end - start);
        cusum.gaps(&before, split - start).fold(0.0, f64::max) * cusum.weight(split - start)
    }

    fn remove(&mut self, index: usize) -> usize {
        let after = self.sums.remove(index + 1);
        add_to(&mut self.sums[index], &after);
        self.bounds.remove(index + 1)
    }
}

/// Remove the weakest candidate until no two are closer than `min_distance`, or, without one,
/// until none is left. Candidates are ascending. Returns them in order of removal.
pub fn prune(
    rows: Rows,
    candidates: &[usize],
    min_distance: Option<usize>,
    interrupt: &mut Interrupt,
) -> Result<Vec<usize>, Interrupted> {
    let mut survivors = Survivors::new(rows, candidates);
    let mut strengths: Vec<f64> = (0..candidates.len()).map(|i| survivors.strength(i)).collect();
    let mut removed = Vec::new();
    loop {
        interrupt.check()?;
        let points = &survivors.bounds[1..=strengths.len()];
        let close =
            |i: usize, limit| points.get(i + 1).is_some_and(|next| next - points[i] < limit);
        let removable = (0..points.len()).filter(|&i| {
            min_distance.is_none_or(|limit| close(i, limit) || (i > 0 && close(i - 1, limit)))
        });
        let least = removable.clone().map(|i| strengths[i]).fold(f64::INFINITY, f64::min);
        let Some(index) = removable.clone().find(|&i| strengths[i] <= least + TIE * (1.0 + least))
        else {
            return Ok(removed);
        };
        removed.push(survivors.remove(index));
        strengths.remove(index);
        for neighbour in index.saturating_sub(1)..strengths.len().min(index + 1) {
            strengths[neighbour] = survivors.strength(neighbour);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_true_change_goes_last_and_distance_spares_the_far_ones() {
        let values: Vec<f64> = (0..40).map(|t| if t < 20 { 1.0 } else { 9.0 }).collect();
        let rows = Rows { values: &values, width: 1 };
        let run = |limit| prune(rows, &[5, 17, 20], limit, &mut Interrupt::never());
        assert_eq!(run(None), Ok(vec![5, 17, 20]));
        assert_eq!(run(Some(4)), Ok(vec![17]));
    }
}
