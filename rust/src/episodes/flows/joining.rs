//! Joining rows into leads, in such a way that services and deposit addresses join none.

use std::collections::HashMap;

use super::{Moves, NONE, ORDINARY, check_at, elapsed};
use crate::interrupt::{Interrupt, Interrupted};

/// For each row, the first row of its lead.
///
/// Two rows are joined if they are one of the `pairs`, or if they follow each other within `gap` at
/// an ordinary account. Rows with no ordinary account meet those between the same two accounts.
pub fn find(
    moves: Moves,
    pairs: [&[i32]; 2],
    gap: i64,
    interrupt: &mut Interrupt,
) -> Result<Vec<i32>, Interrupted> {
    let mut leads: Vec<i32> = (0..moves.times.len() as i32).collect();
    let (mut at_account, mut at_pair) = (vec![NONE; moves.roles.len()], HashMap::new());
    for rows in moves.streams() {
        let mut oldest = rows.start;
        for row in rows.filter(|&row| moves.amounts[row] > 0.0) {
            check_at(row, interrupt)?;
            while elapsed(moves.times[oldest], moves.times[row]) > gap {
                oldest += 1;
            }
            let mut meet = |last: &mut i32| {
                if *last >= oldest as i32 {
                    unite(&mut leads, *last, row as i32);
                }
                *last = row as i32;
            };
            let (source, target) = moves.ends(row);
            let is_ordinary = |account: &usize| moves.roles[*account] == ORDINARY;
            for account in [source, target].into_iter().filter(is_ordinary) {
                meet(&mut at_account[account]);
            }
            if !is_ordinary(&source) && !is_ordinary(&target) {
                meet(at_pair.entry((source.min(target), source.max(target))).or_insert(NONE));
            }
        }
    }
    for (number, (&first, &second)) in pairs[0].iter().zip(pairs[1]).enumerate() {
        check_at(number, interrupt)?;
        unite(&mut leads, first, second);
    }
    // Each row points at an earlier one, which by now points at its root.
    for row in 0..leads.len() {
        leads[row] = leads[leads[row] as usize];
    }
    Ok(leads)
}

fn unite(leads: &mut [i32], first: i32, second: i32) {
    let (first, second) = (root(leads, first), root(leads, second));
    leads[first.max(second) as usize] = first.min(second);
}

/// Halves the path as it goes.
fn root(leads: &mut [i32], mut row: i32) -> i32 {
    while leads[row as usize] != row {
        leads[row as usize] = leads[leads[row as usize] as usize];
        row = leads[row as usize];
    }
    row
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_meet_at_an_ordinary_account_and_not_at_a_service() {
        let moves = Moves {
            offsets: &[0, 4],
            times: &[0, 1, 2, 9],
            sources: &[1, 2, 3, 3],
            targets: &[0, 0, 1, 0],
            amounts: &[1.0; 4],
            roles: &[2, 0, 0, 0],
        };
        assert_eq!(find(moves, [&[], &[]], 2, &mut Interrupt::never()), Ok(vec![0, 1, 0, 3]));
    }
}
