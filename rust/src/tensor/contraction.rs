//! The matricised tensor times Khatri-Rao product (MTTKRP), which is all that CP reads of a tensor.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use multiversion::multiversion;

use super::Csr;
use crate::interrupt::{Interrupt, Interrupted};
use crate::prefetch::prefetch;
use crate::threads;

/// Cells whose weights are computed together.
const BATCH: usize = 128;

/// A factor's row is prefetched this many cells before it is needed.
const AHEAD: usize = 48;

/// `series` has a row for each cell, and `coords` the cells' positions along each mode but time.
/// `factors` are length × `rank` in C order, with time last. The result is added to `total`, which
/// has the shape of the factor of `mode`. That factor's values are not read.
///
/// Returns false if an index is out of range. Checking them first would add a third to the time.
pub fn contract(
    series: Csr,
    coords: &[&[i64]],
    (factors, rank): (&[&[f64]], usize),
    (mode, total): (usize, &mut [f64]),
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<bool, Interrupted> {
    // Each part but the first needs its own copy of `total`, so it must have enough non-zeros to
    // repay zeroing and adding that.
    let parts = series.parts((total.len() / 2).min(8 * total.len() / rank).max(1 << 16));
    let mut others: Vec<_> = parts[1..].iter().map(|_| vec![0.0; total.len()]).collect();
    let sums = std::iter::once(&mut *total).chain(others.iter_mut().map(Vec::as_mut_slice));
    let is_valid = AtomicBool::new(true);
    threads::run(parts.into_iter().zip(sums).collect(), n_threads, interrupt, |(cells, sums)| {
        let mut first = 0;
        while first < rank {
            // Loops of a fixed length vectorise. The default method uses 5 and 24 components.
            let add = match rank - first {
                24.. => add_cells::<24>,
                8.. => add_cells::<8>,
                5.. => add_cells::<5>,
                2.. => add_cells::<2>,
                _ => add_cells::<1>,
            };
            let components = (factors, rank, first);
            let Some(count) = add(series, coords, components, mode, cells.clone(), sums) else {
                return is_valid.store(false, Ordering::Relaxed);
            };
            first += count;
        }
    })?;
    for part in others {
        total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
    }
    Ok(is_valid.into_inner())
}

/// Add the terms of some cells for the `N` components from `first` on. Returns `N`.
#[multiversion(targets("x86_64+avx2"))]
fn add_cells<const N: usize>(
    series: Csr<'_>,
    coords: &[&[i64]],
    components: (&[&[f64]], usize, usize),
    mode: usize,
    cells: Range<usize>,
    sums: &mut [f64],
) -> Option<usize> {
    let (factors, rank, first) = components;
    let most = isize::MAX as usize / rank; // Out of range, but safe from overflow.
    let row = |index: usize| {
        let start = index.min(most) * rank + first;
        start..start + N
    };
    let fetch = |indices: &[i64], cell: usize, rows: &[f64]| {
        if let Some(&index) = indices.get(cell + AHEAD) {
            prefetch(rows, row(index as usize).start, N);
        }
    };
    let (others, times): (Vec<_>, _) = (
        (0..coords.len()).filter(|&m| m != mode).map(|m| (coords[m], factors[m])).collect(),
        factors[coords.len()],
    );
    // The factors' rows are scattered in memory. Short loops over a batch of cells let the
    // processor fetch many at once.
    let mut batch = [[1.0; N]; BATCH];
    for start in cells.clone().step_by(BATCH) {
        let cells = start..cells.end.min(start + BATCH);
        batch.fill([1.0; N]);
        for (indices, factor) in &others {
            for (weights, cell) in batch.iter_mut().zip(cells.clone()) {
                fetch(indices, cell, factor);
                let row = factor.get(row(indices[cell] as usize))?;
                *weights = std::array::from_fn(|lane| weights[lane] * row[lane]);
            }
        }
        let add = |sums: &mut [f64], index: usize, terms: [f64; N]| {
            let sums = sums.get_mut(row(index))?;
            let new: [f64; N] = std::array::from_fn(|lane| sums[lane] + terms[lane]);
            sums.copy_from_slice(&new);
            Some(())
        };
        let Some(indices) = coords.get(mode) else {
            for (weights, cell) in batch.iter().zip(cells) {
                series
                    .checked_row(cell)?
                    .try_for_each(|(time, value)| add(sums, time, weights.map(|w| value * w)))?;
            }
            continue;
        };
        for (weights, cell) in batch.iter_mut().zip(cells.clone()) {
            let over_time =
                series.checked_row(cell)?.try_fold([0.0; N], |sum, (time, value)| {
                    let factor = times.get(row(time))?;
                    Some(std::array::from_fn(|lane| sum[lane] + value * factor[lane]))
                })?;
            *weights = std::array::from_fn(|lane| weights[lane] * over_time[lane]);
        }
        for (terms, cell) in batch.iter().zip(cells) {
            fetch(indices, cell, sums);
            add(sums, indices[cell] as usize, *terms)?;
        }
    }
    Some(N)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tensor::tests::{integers, with_sparse};

    /// Compare every mode's product with its definition, in a tensor of 7 × 11 × `n_times`.
    fn check(n_cells: usize, n_times: usize, rank: usize) {
        let dense = integers(n_cells, n_times);
        let coords = [7, 11].map(|n| (0..n_cells as i64).map(|cell| cell % n).collect::<Vec<_>>());
        let factors = [7, 11, n_times].map(|length| integers(length, rank));
        for mode in 0..3 {
            let mut expected = vec![1.0; factors[mode].len()];
            for (at, value) in dense.iter().enumerate() {
                let index = [at / n_times % 7, at / n_times % 11, at % n_times];
                for r in 0..rank {
                    let others = (0..3).filter(|&m| m != mode);
                    let weight: f64 = others.map(|m| factors[m][index[m] * rank + r]).product();
                    expected[index[mode] * rank + r] += value * weight;
                }
            }
            with_sparse(&dense, n_times, |series| {
                let (mut total, stop) = (vec![1.0; expected.len()], &mut Interrupt::never());
                let factors = (&factors.each_ref().map(Vec::as_slice)[..], rank);
                let coords = coords.each_ref().map(Vec::as_slice);
                assert!(contract(series, &coords, factors, (mode, &mut total), 2, stop).unwrap());
                assert_eq!(total, expected);
            });
        }
    }

    #[test]
    fn agrees_with_the_definition_at_every_width_of_loop() {
        for rank in [1, 3, 7, 16, 33] {
            check(2 * BATCH + 3, 6, rank);
        }
    }

    #[test]
    fn adds_up_the_parts_of_a_large_tensor() {
        check(2000, 100, 1);
    }

    #[test]
    fn reports_an_index_that_is_out_of_range() {
        let series = Csr::new(&[0, 1], &[0], &[1.0], 1).unwrap();
        let factors: [&[f64]; 2] = [&[1.0; 2], &[1.0; 2]];
        for (index, mode) in [(1, 0), (1, 1), (-1, 0), (i64::MIN, 1)] {
            let (total, stop) = ((mode, &mut [0.0; 2][..]), &mut Interrupt::never());
            assert!(!contract(series, &[&[index]], (&factors, 2), total, 1, stop).unwrap());
        }
    }

    #[test]
    fn multiplies_a_matrix_from_either_side() {
        // The matrix is [[1, 2], [0, 0], [0, 3]].
        let series = Csr::new(&[0, 2, 3], &[0, 1, 1], &[1.0, 2.0, 3.0], 2).unwrap();
        let factors: [&[f64]; 2] = [&[1.0, 5.0, 10.0], &[1.0, 100.0]];
        let along = |mode: usize| {
            let (mut total, stop) = (vec![0.0; factors[mode].len()], &mut Interrupt::never());
            assert!(
                contract(series, &[&[0, 2]], (&factors, 1), (mode, &mut total), 1, stop).unwrap()
            );
            total
        };
        assert_eq!((along(0), along(1)), (vec![201.0, 0.0, 300.0], vec![1.0, 32.0]));
    }
}
