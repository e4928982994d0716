//! Gram matrices: of all fibres, of each slice's, and of sums of slices.

use multiversion::multiversion;

use super::Csr;
use crate::interrupt::{Interrupt, Interrupted};
use crate::prefetch::prefetch;
use crate::threads;

/// Columns multiplied together, and fibres projected before they are multiplied.
const TILE: usize = 4;
const BATCH: usize = 64;

/// Add `FᵀF · vectors` to `total`, where `F` is `fibres`. Both are length × `width`.
#[multiversion(targets("x86_64+avx2"))]
pub fn gram_times(
    fibres: Csr<'_>,
    (vectors, width): (&[f64], usize),
    total: &mut [f64],
    interrupt: &mut Interrupt<'_>,
) -> Result<(), Interrupted> {
    let mut projected = vec![0.0; width];
    for row in 0..fibres.n_rows() {
        if row % 4096 == 0 {
            interrupt.check()?;
        }
        for index in fibres.columns_ahead(row) {
            prefetch(vectors, index * width, width);
            prefetch(total, index * width, width);
        }
        projected.fill(0.0);
        for (index, value) in fibres.row(row) {
            add_multiple(&mut projected, value, &vectors[index * width..][..width]);
        }
        for (index, value) in fibres.row(row) {
            add_multiple(&mut total[index * width..][..width], value, &projected);
        }
    }
    Ok(())
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// For each slice, the upper triangle of `FᵀF`, where `F` is its fibres: the rows from its entry in
/// `starts` to the next. With a `basis` of length × `width`, the fibres are projected on it first.
pub fn slice_grams(fibres: Csr, starts: &[i64], basis: Option<&[f64]>, width: usize) -> Vec<f64> {
    let (size, n_tiles) = (width * (width + 1) / 2, width.div_ceil(TILE));
    let mut grams = vec![0.0; (starts.len() - 1) * size];
    let mut batch = vec![[0.0; TILE]; BATCH * n_tiles];
    // Row i of the triangle would have its column 0 here.
    let row_start = |i: usize| i * width - i * (i + 1) / 2;
    for (gram, ends) in grams.chunks_mut(size).zip(starts.windows(2)) {
        let rows = ends[0] as usize..ends[1] as usize;
        let Some(basis) = basis else {
            for fibre in rows.map(|row| fibres.row(row)) {
                for (i, first) in fibre.clone() {
                    let later = fibre.clone().filter(|&(j, _)| j >= i);
                    later.for_each(|(j, second)| gram[row_start(i) + j] += first * second);
                }
            }
            continue;
        };
        for first in rows.clone().step_by(BATCH) {
            let batch = &mut batch[..BATCH.min(rows.end - first) * n_tiles];
            project(fibres, first, basis, width, batch);
            for (a, b) in (0..n_tiles).flat_map(|a| (a..n_tiles).map(move |b| (a, b))) {
                let products = tile_products(batch, n_tiles, a, b);
                for i in a * TILE..width.min((a + 1) * TILE) {
                    for j in i.max(b * TILE)..width.min((b + 1) * TILE) {
                        gram[row_start(i) + j] += products[i % TILE][j % TILE];
                    }
                }
            }
        }
    }
    grams
}

/// Fill `batch` with the projections of the fibres from `first` on, each padded to whole tiles.
#[multiversion(targets("x86_64+avx2"))]
fn project(fibres: Csr<'_>, first: usize, basis: &[f64], width: usize, batch: &mut [[f64; TILE]]) {
    batch.fill([0.0; TILE]);
    for (row, projected) in (first..).zip(batch.chunks_mut(width.div_ceil(TILE))) {
        fibres.columns_ahead(row).for_each(|index| prefetch(basis, index * width, width));
        for (index, value) in fibres.row(row) {
            add_multiple(projected.as_flattened_mut(), value, &basis[index * width..][..width]);
        }
    }
}

/// The products of the columns of tile `a` with those of tile `b`, summed over the batch.
#[multiversion(targets("x86_64+avx2"))]
fn tile_products(batch: &[[f64; TILE]], n_tiles: usize, a: usize, b: usize) -> [[f64; TILE]; TILE] {
    let mut sums = [[0.0; TILE]; TILE];
    for row in batch.chunks_exact(n_tiles) {
        for (sums, first) in sums.iter_mut().zip(row[a]) {
            *sums = std::array::from_fn(|j| sums[j] + first * row[b][j]);
        }
    }
    sums
}

/// The inner products of the sums of the slices between consecutive `edges`, which ascend.
/// `series` has a row for each cell, with its times in ascending order.
pub fn pooled_gram(
    series: Csr,
    edges: &[i64],
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<f64>, Interrupted> {
    let (n, first) = (edges.len() - 1, edges[0] as usize);
    let pool_of: Vec<usize> =
        (0..n).flat_map(|pool| (edges[pool]..edges[pool + 1]).map(move |_| pool)).collect();
    let parts = series.parts(1 << 16);
    let mut grams = vec![vec![0.0; n * n]; parts.len()];
    threads::run(
        parts.into_iter().zip(&mut grams).collect(),
        n_threads,
        interrupt,
        |(cells, gram)| {
            let mut sums: Vec<(usize, f64)> = Vec::new();
            for cell in cells {
                sums.clear();
                for (time, value) in series.row(cell) {
                    match (pool_of.get(time.wrapping_sub(first)), sums.last_mut()) {
                        (Some(pool), Some((last, sum))) if pool == last => *sum += value,
                        (Some(&pool), _) => sums.push((pool, value)),
                        (None, _) => {}
                    }
                }
                for (at, (i, first)) in sums.iter().enumerate() {
                    sums[at..].iter().for_each(|(j, second)| gram[i * n + j] += first * second);
                }
            }
        },
    )?;
    let upper = |at: usize| (at / n).min(at % n) * n + (at / n).max(at % n);
    Ok((0..n * n).map(|at| grams.iter().map(|gram| gram[upper(at)]).sum()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tensor::tests::{integers, with_sparse};

    /// The product of two matrices in C order. The second has `width` columns.
    fn product(left: &[f64], right: &[f64], width: usize) -> Vec<f64> {
        let entry = |row: &[f64], j| {
            row.iter().zip(right.chunks(width)).map(|(a, b)| a * b[j]).sum::<f64>()
        };
        left.chunks(right.len() / width)
            .flat_map(|row| (0..width).map(move |j| entry(row, j)))
            .collect()
    }

    fn gram(matrix: &[f64], width: usize) -> Vec<f64> {
        let entry = |at| matrix.chunks(width).map(|row| row[at / width] * row[at % width]).sum();
        (0..width * width).map(entry).collect()
    }

    #[test]
    fn vectors_are_multiplied_by_the_gram_matrix() {
        let (dense, vectors, mut total) = (integers(20, 6), integers(6, 3), vec![0.0; 18]);
        with_sparse(&dense, 6, |fibres| {
            gram_times(fibres, (&vectors, 3), &mut total, &mut Interrupt::never()).unwrap();
        });
        assert_eq!(total, product(&gram(&dense, 6), &vectors, 3));
    }

    #[test]
    fn each_slice_has_the_gram_matrix_of_its_projected_fibres() {
        let (dense, starts, width) = (integers(150, 6), [0, 3, 3, 150], 2 * TILE + 1);
        let basis = integers(6, width);
        let projected = product(&dense, &basis, width);
        for (basis, rows, width) in [(None, &dense, 6), (Some(&basis[..]), &projected, width)] {
            let mut expected = vec![];
            for ends in starts.windows(2) {
                let whole = gram(&rows[ends[0] as usize * width..ends[1] as usize * width], width);
                expected.extend(whole.chunks(width).enumerate().flat_map(|(i, row)| &row[i..]));
            }
            with_sparse(&dense, 6, |fibres| {
                assert_eq!(slice_grams(fibres, &starts, basis, width), expected as Vec<f64>);
            });
        }
    }

    #[test]
    fn pools_leave_out_the_times_beyond_their_edges() {
        let (dense, edges) = (integers(20_000, 10), [2, 3, 6, 9]);
        let pool =
            |row: &[f64], i: usize| row[edges[i] as usize..edges[i + 1] as usize].iter().sum();
        let pooled: Vec<f64> =
            dense.chunks(10).flat_map(|row| [0, 1, 2].map(|i| pool(row, i))).collect();
        with_sparse(&dense, 10, |series| {
            let found = pooled_gram(series, &edges, 2, &mut Interrupt::never()).unwrap();
            assert_eq!(found, gram(&pooled, 3));
        });
    }

    /// The matrix [[1, 2, 0], [0, 3, 4]].
    fn matrix() -> Csr<'static> {
        Csr::new(&[0, 2, 4], &[0, 1, 1, 2], &[1.0, 2.0, 3.0, 4.0], 3).unwrap()
    }

    #[test]
    fn the_identity_as_a_basis_changes_nothing() {
        let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        for basis in [None, Some(&identity[..])] {
            assert_eq!(slice_grams(matrix(), &[0, 2], basis, 3), [1.0, 2.0, 0.0, 13.0, 12.0, 16.0]);
        }
    }

    #[test]
    fn slices_are_pooled_before_they_are_multiplied() {
        let gram = pooled_gram(matrix(), &[0, 2, 3], 1, &mut Interrupt::never()).unwrap();
        assert_eq!(gram, [18.0, 12.0, 12.0, 16.0]);
    }
}
