//! What each account did in one shard of a ledger's edges, from which services are recognised.

use crate::prefetch::prefetch;

/// An account's row is asked for so many keys before it is needed.
const AHEAD: usize = 24;

/// An account's partners, its transfers sent and received, and its first and last periods.
pub type Dealings = [i64; 5];

/// The accounts in ascending order, and their dealings.
///
/// `keys` are those of `edges.py`, ascending, for accounts below `n_accounts`. Each comes once for
/// every period in which its edge has transfers. The result is None if an account is out of range.
pub fn dealings(
    keys: &[i64],
    periods: &[i64],
    counts: &[i64],
    n_accounts: usize,
) -> Option<(Vec<i64>, Vec<Dealings>)> {
    let bits = usize::BITS - n_accounts.leading_zeros();
    let ends = |key: i64| [key as u64 >> (bits + 1), key as u64 >> 1 & ((1 << bits) - 1)];
    // A bit for each account fits in the cache. Its row is the number of bits before its own.
    let mut words = vec![0u64; n_accounts.div_ceil(64)];
    for account in keys.iter().flat_map(|&key| ends(key)) {
        if account >= n_accounts as u64 {
            return None;
        }
        words[account as usize / 64] |= 1 << (account % 64);
    }
    let (mut who, mut before) = (Vec::new(), Vec::with_capacity(words.len()));
    for (first, mut word) in (0..).step_by(64).zip(words.iter().copied()) {
        before.push(who.len());
        while word != 0 {
            who.push(first + i64::from(word.trailing_zeros()));
            word &= word - 1;
        }
    }
    let row = |account: u64| {
        let word = account as usize / 64;
        before[word] + (words[word] & ((1 << (account % 64)) - 1)).count_ones() as usize
    };
    let (mut table, mut pair) = (vec![[0, 0, 0, i64::MAX, 0]; who.len()], -1);
    for (i, &key) in keys.iter().enumerate() {
        if let Some(&later) = keys.get(i + AHEAD) {
            prefetch(&table, row(ends(later)[1]), 1);
        }
        let is_new = std::mem::replace(&mut pair, key >> 1) != key >> 1;
        for (side, account) in ends(key).into_iter().enumerate() {
            let own: &mut Dealings = &mut table[row(account)];
            let direction = 1 + (side ^ (key & 1) as usize);
            own[0] += i64::from(is_new);
            own[direction] = own[direction].wrapping_add(counts[i]);
            (own[3], own[4]) = (own[3].min(periods[i]), own[4].max(periods[i]));
        }
    }
    Some((who, table))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pairs_two_edges_make_one_partner() {
        // Account 1 pays account 2 in periods 3 and 5, and is paid back in period 4.
        let found = dealings(&[12, 12, 13], &[3, 5, 4], &[1, 2, 7], 3).unwrap();
        assert_eq!(found, (vec![1, 2], vec![[1, 3, 7, 3, 5], [1, 7, 3, 3, 5]]));
    }
}
