//! The whole-slice statistic under many orders of the slices.
//!
//! `_search/calibrated/permutations.py` is the NumPy twin.

use crate::interrupt::{Interrupt, Interrupted};

/// For each order of the `n` slices, the largest split statistic with at least `margin` slices on
/// each side: the sum of the products among the first `t`, over `t (n − t)`.
pub fn largest_splits(
    products: &[f64],
    orders: &[usize],
    n: usize,
    margin: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<f64>, Interrupted> {
    let largest = |order: &[usize]| {
        interrupt.check()?;
        let (mut sum, mut best) = (0.0, f64::NEG_INFINITY);
        for t in 1..=n - margin {
            let row = &products[order[t - 1] * n..][..n];
            sum += order[..t - 1].iter().map(|&earlier| row[earlier]).sum::<f64>();
            if t >= margin {
                best = best.max(sum / (t * (n - t)) as f64);
            }
        }
        Ok(best)
    };
    orders.chunks(n).map(largest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_that_keeps_like_slices_together_scores_higher() {
        let signs = [1.0, 1.0, -1.0, -1.0];
        let products: Vec<f64> = (0..16).map(|at| signs[at / 4] * signs[at % 4]).collect();
        let orders = [0, 1, 2, 3, 0, 2, 1, 3];
        let found = largest_splits(&products, &orders, 4, 2, &mut Interrupt::never()).unwrap();
        assert_eq!(found, [0.25, -0.25]);
    }
}
