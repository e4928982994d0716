//! The inner loops of a sparse tensor's products. `_tensor/products.py` has their NumPy twins.

pub mod contraction;
pub mod grams;

/// A matrix in compressed sparse rows: row `i` has `values[offsets[i]..offsets[i + 1]]`.
#[derive(Clone, Copy)]
pub struct Csr<'a> {
    offsets: &'a [i64],
    columns: &'a [i32],
    values: &'a [f64],
}

impl<'a> Csr<'a> {
    pub fn new(
        offsets: &'a [i64],
        columns: &'a [i32],
        values: &'a [f64],
        n_columns: usize,
    ) -> Result<Self, &'static str> {
        if !are_offsets(offsets, values.len()) || columns.len() != values.len() {
            return Err("the sparse matrix's arrays do not fit together");
        }
        if !are_indices(columns, n_columns) {
            return Err("the sparse matrix's columns must lie within its width");
        }
        Ok(Self { offsets, columns, values })
    }

    /// `new` without its pass over the arrays, for a caller that uses only `checked_row`.
    pub fn unchecked(offsets: &'a [i64], columns: &'a [i32], values: &'a [f64]) -> Option<Self> {
        (!offsets.is_empty() && columns.len() == values.len()).then_some(Self {
            offsets,
            columns,
            values,
        })
    }

    /// None if the row's offsets are out of range. Its columns may be too.
    #[inline(always)]
    fn checked_row(&self, row: usize) -> Option<impl Iterator<Item = (usize, f64)> + 'a> {
        let stored = self.offsets[row] as usize..self.offsets[row + 1] as usize;
        let columns = self.columns.get(stored.clone())?.iter().map(|&column| column as usize);
        Some(columns.zip(self.values.get(stored)?.iter().copied()))
    }

    pub fn n_rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        let stored = self.offsets[row] as usize..self.offsets[row + 1] as usize;
        let columns = self.columns[stored.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[stored].iter().copied())
    }

    /// For prefetching: the column of the non-zero that lies a little after each of this row's.
    #[inline(always)]
    fn columns_ahead(&self, row: usize) -> impl Iterator<Item = usize> + 'a {
        let end = |row: usize| self.columns.len().min(self.offsets[row] as usize + 24);
        self.columns[end(row)..end(row + 1)].iter().map(|&column| column as usize)
    }

    /// Up to eight ranges of rows, each with at least about `least` non-zeros. They do not depend
    /// on the number of threads, and so neither does the rounding of a sum over them.
    fn parts(&self, least: usize) -> Vec<std::ops::Range<usize>> {
        let count = 1 << (self.values.len() / least).clamp(1, 8).ilog2();
        let edge = |part: usize| self.n_rows() * part / count;
        (0..count).map(|part| edge(part)..edge(part + 1)).collect()
    }
}

/// Whether they ascend from 0 to `total`.
pub fn are_offsets(offsets: &[i64], total: usize) -> bool {
    offsets.first() == Some(&0) && offsets.last() == Some(&(total as i64)) && offsets.is_sorted()
}

/// Whether all lie in `0..length`.
pub fn are_indices<T: Copy + Into<i64>>(indices: &[T], length: usize) -> bool {
    // A negative index or a negative margin sets the sign bit. This form vectorises.
    let last = length as i64 - 1;
    indices.iter().fold(0, |bits, &index| bits | index.into() | last.wrapping_sub(index.into()))
        >= 0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A matrix of small integers, whose sums are exact in any order. Some of them are zeros.
    pub fn integers(n_rows: usize, width: usize) -> Vec<f64> {
        (0..n_rows * width).map(|at| ((at * at / 7 + at + width) % 5) as f64 - 1.0).collect()
    }

    /// Call `test` with the sparse form of a matrix in C order.
    pub fn with_sparse(dense: &[f64], width: usize, test: impl FnOnce(Csr)) {
        let (mut offsets, mut columns, mut values) = (vec![0], vec![], vec![]);
        for row in dense.chunks(width) {
            for (column, &value) in row.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                columns.push(column as i32);
                values.push(value);
            }
            offsets.push(values.len() as i64);
        }
        test(Csr::new(&offsets, &columns, &values, width).unwrap());
    }

    #[test]
    fn refuses_arrays_that_do_not_fit_together() {
        for offsets in [&[][..], &[1, 2], &[0, 1], &[0, 3, 2]] {
            assert!(Csr::new(offsets, &[0, 0], &[1.0, 1.0], 1).is_err());
        }
        assert!(Csr::new(&[0, 1], &[0, 0], &[1.0], 1).is_err());
        assert!(Csr::unchecked(&[], &[], &[]).is_none());
        assert!(Csr::unchecked(&[0], &[0], &[]).is_none());
        assert!(Csr::unchecked(&[0, 2], &[0], &[1.0]).unwrap().checked_row(0).is_none());
        assert!(!are_indices(&[-1, -1], 3) && !are_indices(&[3, 3], 3));
    }

    #[test]
    fn rows_are_shared_among_a_power_of_two_parts() {
        with_sparse(&[1.0; 20], 2, |matrix| {
            assert_eq!(matrix.parts(4), [0..2, 2..5, 5..7, 7..10]);
            assert_eq!([21, 11, 10, 1].map(|least| matrix.parts(least).len()), [1, 1, 2, 8]);
        });
    }

    #[test]
    fn the_columns_ahead_are_those_24_values_on() {
        with_sparse(&[1.0; 30], 5, |matrix| {
            assert!(matrix.columns_ahead(0).eq([4, 0, 1, 2, 3]) && matrix.columns_ahead(1).eq([4]));
        });
    }

    #[test]
    fn refuses_a_column_outside_the_width() {
        for (column, is_valid) in [(-1, false), (0, true), (2, true), (3, false)] {
            assert_eq!(Csr::new(&[0, 1], &[column], &[1.0], 3).is_ok(), is_valid);
        }
    }
}
