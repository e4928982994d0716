//! The passes over a ledger's rows that follow money. Each takes time in proportion to the rows.

pub mod joining;
pub mod laps;
pub mod tracing;

use std::ops::Range;

use crate::interrupt::{Interrupt, Interrupted};

/// The roles of accounts. A deposit address is 1.
const ORDINARY: u8 = 0;
const SERVICE: u8 = 2;

/// Stands for no row. Rows are numbered in 32 bits, which halves the memory that they take.
pub const NONE: i32 = -1;

/// Transfers in *streams*, each of which is one layer or one item, and is in time order.
#[derive(Clone, Copy)]
pub struct Moves<'a> {
    /// Stream i has the rows from `offsets[i]` to `offsets[i + 1]`.
    pub offsets: &'a [i64],
    pub times: &'a [i64],
    pub sources: &'a [i32],
    pub targets: &'a [i32],
    /// A row whose amount is 0 is passed over.
    pub amounts: &'a [f64],
    /// For each account.
    pub roles: &'a [u8],
}

impl Moves<'_> {
    fn streams(&self) -> impl Iterator<Item = Range<usize>> {
        self.offsets.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    fn ends(&self, row: usize) -> (usize, usize) {
        (self.sources[row] as usize, self.targets[row] as usize)
    }
}

/// The time from `earlier` to `later`, which cannot overflow.
fn elapsed(earlier: i64, later: i64) -> i64 {
    later.saturating_sub(earlier)
}

/// Reading the clock takes longer than a row does, so only some rows check for an interrupt.
fn check_at(row: usize, interrupt: &mut Interrupt) -> Result<(), Interrupted> {
    if row % 4096 == 0 { interrupt.check() } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_every_4096th_row_checks_for_an_interrupt() {
        let mut interrupt = Interrupt::new(|| true);
        std::thread::sleep(std::time::Duration::from_millis(60));
        assert_eq!(check_at(1, &mut interrupt), Ok(()));
        assert_eq!(check_at(8192, &mut interrupt), Err(Interrupted));
    }
}
