//! Tracing which receipts paid for each payment, last in, first out.

use super::{Moves, NONE, SERVICE, check_at, elapsed};
use crate::interrupt::{Interrupt, Interrupted};

/// What is left of an amount is rounding error if it is less than this part of it.
const ROUNDING: f64 = 1e-9;
/// A receipt is *passed on* if this part of it is.
const PASSED: f64 = 0.5 - ROUNDING;

pub struct Rule<'a> {
    /// The longest time for which a receipt is followed, and the wait that halves a step's worth.
    pub within: i64,
    pub pause: i64,
    /// For each stream, the amount below which a step is worth less in proportion.
    pub small: &'a [f64],
}

/// A *link* is the amount that a payment took from a receipt. They are in the order of payment.
#[derive(Default)]
pub struct Links {
    pub receipts: Vec<i32>,
    pub payments: Vec<i32>,
    pub amounts: Vec<f64>,
    /// The worth of the steps before and after the receipt, as a mean over its money.
    pub depths: Vec<f64>,
    /// The number of steps up to this one, following each payment's largest link.
    pub steps: Vec<i32>,
}

/// What the tracing knows of a row.
#[derive(Clone, Copy)]
struct Lot {
    /// What its receiver has left of it, and the receipt that the receiver would spend next.
    left: f64,
    below: i32,
}

/// The links of the receipts that are passed on.
pub fn find(moves: Moves, rule: &Rule, interrupt: &mut Interrupt) -> Result<Links, Interrupted> {
    let mut all = Links::default();
    let mut tops = vec![NONE; moves.roles.len()];
    for (rows, &small) in moves.streams().zip(rule.small) {
        let (first, n_before) = (rows.start, all.amounts.len());
        let mut lots = vec![Lot { left: 0.0, below: NONE }; rows.len()];
        let mut oldest = first;
        for row in rows {
            check_at(row, interrupt)?;
            let ((source, target), amount) = (moves.ends(row), moves.amounts[row]);
            if amount == 0.0 || source == target {
                continue;
            }
            while elapsed(moves.times[oldest], moves.times[row]) > rule.within {
                oldest += 1;
            }
            let (mut wanted, top) = (amount, &mut tops[source]);
            while *top >= oldest as i32 && wanted > ROUNDING * amount {
                let lot = &mut lots[*top as usize - first];
                let taken = wanted.min(lot.left);
                all.receipts.push(*top);
                all.payments.push(row as i32);
                all.amounts.push(taken);
                (wanted, lot.left) = (wanted - taken, lot.left - taken);
                if lot.left <= ROUNDING * moves.amounts[*top as usize] {
                    *top = lot.below;
                }
            }
            if moves.roles[target] != SERVICE {
                lots[row - first] = Lot { left: amount, below: tops[target] };
                tops[target] = row as i32;
            }
        }
        all.retain(n_before, |row| lots[row - first].left <= (1.0 - PASSED) * moves.amounts[row]);
        all.measure(moves, first..first + lots.len(), rule.pause, small, interrupt)?;
    }
    Ok(all)
}

impl Links {
    /// Of the links from `first` on, keep those whose receipt `is_kept`.
    fn retain(&mut self, first: usize, is_kept: impl Fn(usize) -> bool) {
        let mut n = first;
        for link in first..self.amounts.len() {
            self.receipts[n] = self.receipts[link];
            self.payments[n] = self.payments[link];
            self.amounts[n] = self.amounts[link];
            n += usize::from(is_kept(self.receipts[link] as usize));
        }
        self.receipts.truncate(n);
        self.payments.truncate(n);
        self.amounts.truncate(n);
    }

    /// Add the depths and the steps of the links that lack them, which are those among `rows`.
    fn measure(
        &mut self,
        moves: Moves,
        rows: std::ops::Range<usize>,
        pause: i64,
        small: f64,
        interrupt: &mut Interrupt,
    ) -> Result<(), Interrupted> {
        let links = self.depths.len()..self.amounts.len();
        // For each row: the depth before it and after it, and the steps before it.
        let mut known = vec![(0.0, 0.0, 0); rows.len()];
        let (mut largest, mut paid) = (0.0, NONE);
        for link in links.clone() {
            check_at(link, interrupt)?;
            let (receipt, payment) = (self.receipts[link] as usize, self.payments[link] as usize);
            let (amount, (before, _, steps)) = (self.amounts[link], known[receipt - rows.start]);
            let wait = elapsed(moves.times[receipt], moves.times[payment]) as f64;
            let worth = (amount / small).min(1.0) / (1.0 + wait / pause as f64);
            let own = &mut known[payment - rows.start];
            own.0 += amount / moves.amounts[payment] * (before + worth);
            if paid != payment as i32 || amount * (1.0 - ROUNDING) > largest {
                (largest, paid, own.2) = (amount, payment as i32, steps + 1);
            }
            self.depths.push(worth);
            self.steps.push(steps + 1);
        }
        for link in links.clone().rev() {
            check_at(link, interrupt)?;
            let (receipt, payment) = (self.receipts[link] as usize, self.payments[link] as usize);
            let after = known[payment - rows.start].1 + self.depths[link];
            known[receipt - rows.start].1 += self.amounts[link] / moves.amounts[receipt] * after;
        }
        for link in links {
            let (before, after, _) = known[self.receipts[link] as usize - rows.start];
            self.depths[link] = before + after;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_receipt_is_spent_first_and_one_mostly_kept_has_no_link() {
        let moves = Moves {
            offsets: &[0, 4],
            times: &[0; 4],
            sources: &[4, 0, 1, 2],
            targets: &[1, 1, 2, 3],
            amounts: &[100.0, 30.0, 40.0, 40.0],
            roles: &[0; 5],
        };
        let rule = Rule { within: 10, pause: 1, small: &[1.0] };
        let links = find(moves, &rule, &mut Interrupt::never()).unwrap();
        assert_eq!((links.receipts, links.payments), (vec![1, 2], vec![2, 3]));
        assert_eq!((links.amounts, links.depths), (vec![30.0, 40.0], vec![2.0, 1.75]));
    }
}
