//! Finding *laps*: about the same amount, or one item, that leaves an account and comes back.

use super::{Moves, NONE, SERVICE, check_at, elapsed};
use crate::episodes::shared::numbering::Numbering;
use crate::interrupt::{Interrupt, Interrupted};
use crate::prefetch::prefetch;

/// Two hops match if the smaller is at least this part of the larger: 95%, less some rounding.
const MATCH: f64 = 0.9499;
/// The same, for the first and the last hop of a lap.
const RETURN: f64 = 0.7499;
/// The most hops in a lap, and the number of an account's latest receipts that a hop can match.
const LONGEST: usize = 32;
const LATEST: usize = 32;

/// A hop's receipts are asked for so many hops ahead, and its accounts twice as many.
const AHEAD: usize = 8;

/// The bits of a row's flags: it closes a lap that is counted; its lap passes through a service;
/// it closes a counted lap in which the item moved unseen.
const CLOSES: u8 = 1;
const THROUGH_SERVICE: u8 = 2;
const UNSEEN: u8 = 4;

pub struct Rule {
    /// The longest time that a lap may take, and the longest between two parts of a hop.
    pub within: i64,
    pub pause: i64,
    /// An item cannot be sent in parts, and can change hands unseen once in a lap.
    pub are_items: bool,
}

/// For each row: the first row of the hop that closed its lap, or `NONE`; and its flags.
pub struct Laps {
    pub closers: Vec<i32>,
    pub flags: Vec<u8>,
}

/// One payment, in one row or several.
struct Hop {
    start: i64,
    end: i64,
    amount: f64,
    source: i32,
    target: i32,
    row: i32,
    /// The hop that it passes on, and the one that passes it on.
    parent: i32,
    child: i32,
    closer: i32,
    flags: u8,
    /// That of the counted lap that it is in, or 0.
    rank: u8,
}

/// First with payments in parts added up, and then for the other rows one by one.
pub fn find(moves: Moves, rule: &Rule, interrupt: &mut Interrupt) -> Result<Laps, Interrupted> {
    let n = moves.times.len();
    // These rows may have few of the ledger's accounts, and the passes keep tables of accounts.
    let mut numbering = Numbering::new(moves.roles.len());
    let (mut sources, mut targets) = (Vec::with_capacity(n), Vec::with_capacity(n));
    for row in 0..n {
        check_at(row, interrupt)?;
        sources.push(numbering.place(moves.sources[row] as u32) as i32);
        targets.push(numbering.place(moves.targets[row] as u32) as i32);
    }
    let roles: Vec<u8> = numbering.nodes.iter().map(|&own| moves.roles[own as usize]).collect();
    let moves = Moves { sources: &sources, targets: &targets, roles: &roles, ..moves };

    let mut laps = Laps { closers: vec![NONE; n], flags: vec![0; n] };
    for row in 0..n {
        let (source, target) = moves.ends(row);
        // A service that pays itself is keeping its books.
        if source == target
            && moves.amounts[row] > 0.0
            && (rule.are_items || moves.roles[source] != SERVICE)
        {
            (laps.closers[row], laps.flags[row]) = (row as i32, CLOSES);
        }
    }
    let (mut hops, mut hop_of) = (Vec::with_capacity(n), vec![NONE; n]);
    for in_parts in [!rule.are_items, false] {
        let pause = if in_parts { rule.pause } else { -1 };
        let ends = gather(moves, &laps.closers, pause, &mut hops, &mut hop_of, interrupt)?;
        follow(&mut hops, &ends, moves.roles, rule, interrupt)?;
        for (row, &number) in hop_of.iter().enumerate().filter(|(_, hop)| **hop != NONE) {
            let hop = &hops[number as usize];
            laps.closers[row] = hop.closer;
            laps.flags[row] = if hop.row == row as i32 { hop.flags } else { hop.flags & !CLOSES };
        }
    }
    Ok(laps)
}

/// Make hops of the rows that are in no lap, and return where each stream's hops end.
///
/// A row joins the last row of either of its accounts, if that was on the same edge. Rows between
/// two services are those of different customers, and stay apart.
fn gather(
    moves: Moves,
    closers: &[i32],
    pause: i64,
    hops: &mut Vec<Hop>,
    hop_of: &mut [i32],
    interrupt: &mut Interrupt,
) -> Result<Vec<usize>, Interrupted> {
    // For each account: its last hop, and that hop's other account, inverted if that one sent it.
    let (mut last, mut ends) = (vec![(NONE, 0); moves.roles.len()], Vec::new());
    hops.clear();
    for rows in moves.streams() {
        let first = hops.len() as i32;
        for row in rows {
            check_at(row, interrupt)?;
            let (time, amount) = (moves.times[row], moves.amounts[row]);
            let (source, target) = (moves.sources[row], moves.targets[row]);
            if amount == 0.0 || source == target || closers[row] != NONE {
                hop_of[row] = NONE;
                continue;
            }
            let sides = [(source as usize, target), (target as usize, !source)];
            let on_edge =
                sides.map(|(own, other)| if last[own].1 == other { last[own].0 } else { NONE });
            let mut number = on_edge[0].max(on_edge[1]);
            let is_part = number >= first && elapsed(hops[number as usize].end, time) <= pause;
            if is_part && sides.iter().any(|side| moves.roles[side.0] != SERVICE) {
                hops[number as usize].amount += amount;
                hops[number as usize].end = time;
            } else {
                number = hops.len() as i32;
                hops.push(Hop {
                    start: time,
                    end: time,
                    amount,
                    source,
                    target,
                    row: row as i32,
                    parent: NONE,
                    child: NONE,
                    closer: NONE,
                    flags: 0,
                    rank: 0,
                });
            }
            hop_of[row] = number;
            for (own, other) in sides {
                last[own] = (number, other);
            }
        }
        ends.push(hops.len());
    }
    Ok(ends)
}

/// What `follow` knows of an account.
#[derive(Clone, Copy)]
struct Account {
    /// Its receipts so far are at these places in one list of all accounts' receipts.
    first: u32,
    stop: u32,
    /// Its latest hops, so that the many that are too old need not be read.
    received: i32,
    sent: i32,
}

/// Give each hop its parent, and mark the lap that it closes, if any.
fn follow(
    hops: &mut [Hop],
    ends: &[usize],
    roles: &[u8],
    rule: &Rule,
    interrupt: &mut Interrupt,
) -> Result<(), Interrupted> {
    let mut accounts = vec![Account { first: 0, stop: 0, received: NONE, sent: NONE }; roles.len()];
    for hop in hops.iter() {
        accounts[hop.target as usize].stop += 1;
    }
    let mut total = 0;
    for account in &mut accounts {
        (account.first, account.stop, total) = (total, total, total + account.stop);
    }
    let mut receipts = vec![(NONE, 0.0); hops.len()];
    let (mut first, mut path) = (0, Vec::new());
    for &end in ends {
        let mut oldest = first as i32;
        for number in first..end {
            check_at(number, interrupt)?;
            if let Some([near, .., far]) = hops.get(number + AHEAD..=number + 2 * AHEAD) {
                for (near, far) in [(near.source, far.source), (near.target, far.target)] {
                    prefetch(&accounts, far as usize, 1);
                    prefetch(&receipts, accounts[near as usize].stop.saturating_sub(1) as usize, 2);
                }
            }
            let Hop { start, source, target, amount, .. } = hops[number];
            while elapsed(hops[oldest as usize].start, start) > rule.within {
                oldest += 1;
            }
            let (sender, receiver) = (accounts[source as usize], accounts[target as usize]);
            let mut parent = None;
            if sender.received >= oldest {
                let own = &receipts[sender.first as usize..sender.stop as usize];
                parent = sent_by_receiver(hops, &hops[number], receiver.sent, oldest, roles)
                    .or_else(|| nearest(hops, own, amount, oldest));
            }
            if rule.are_items && number as i32 > oldest {
                parent = parent.or(Some(number - 1));
            }
            if let Some(parent) = parent {
                (hops[number].parent, hops[parent].child) = (parent as i32, number as i32);
                if receiver.sent >= oldest && closes(hops, number, rule.within, roles, &mut path) {
                    mark(hops, &path, roles, rule.are_items);
                }
            }
            receipts[receiver.stop as usize] = (number as i32, amount);
            accounts[target as usize].stop += 1;
            accounts[target as usize].received = number as i32;
            accounts[source as usize].sent = number as i32;
        }
        first = end;
    }
    Ok(())
}

fn are_near(a: f64, b: f64, part: f64) -> bool {
    (a >= part * b) & (b >= part * a)
}

/// The matching hop by which the receiver's own latest hop, `sent`, reached the sender.
///
/// This finds a trader's deposit among any number of others at a pool, even if another's withdrawal
/// took it. A router's hops to a pool and back are followed too.
fn sent_by_receiver(
    hops: &[Hop],
    hop: &Hop,
    sent: i32,
    oldest: i32,
    roles: &[u8],
) -> Option<usize> {
    let (mut next, mut found) = (sent, None);
    for _ in 0..LONGEST {
        let Some(own) = hops.get(next as usize).filter(|_| next >= oldest) else { break };
        if found.is_some() && roles[own.target as usize] != SERVICE {
            break;
        }
        if own.target == hop.source {
            found = Some(next as usize);
        }
        next = own.child;
    }
    let parent = &hops[found?];
    let is_taken = parent.child != NONE
        && (roles[hop.target as usize] == SERVICE
            || hops[parent.child as usize].target == hop.target);
    found.filter(|_| !is_taken && are_near(parent.amount, hop.amount, MATCH))
}

/// Of the latest receipts that match and have no child, the nearest in amount, and then the latest.
fn nearest(hops: &[Hop], receipts: &[(i32, f64)], amount: f64, oldest: i32) -> Option<usize> {
    let (mut best, mut least) = (None, f64::INFINITY);
    for &(number, own) in receipts.iter().rev().take(LATEST).take_while(|r| r.0 >= oldest) {
        let gap = (own - amount).abs();
        if are_near(own, amount, MATCH) && gap < least && hops[number as usize].child == NONE {
            (best, least) = (Some(number as usize), gap);
        }
    }
    best
}

/// Whether a hop and its ancestors make a lap. If so, `path` has them, the latest first.
fn closes(hops: &[Hop], number: usize, within: i64, roles: &[u8], path: &mut Vec<usize>) -> bool {
    let (last, mut hop, mut n_unseen) = (&hops[number], &hops[number], 0);
    path.clear();
    path.push(number);
    while hop.source != last.target {
        if hop.parent == NONE || path.len() == LONGEST {
            return false;
        }
        let parent = &hops[hop.parent as usize];
        n_unseen += usize::from(parent.target != hop.source);
        if n_unseen > 1 || elapsed(parent.start, last.end) > within {
            return false;
        }
        path.push(hop.parent as usize);
        hop = parent;
    }
    // An account may come twice only within a run of services.
    let sender = |i: usize| hops[path[i]].source as usize;
    let is_new = |i: usize| {
        let earlier = (0..i).find(|&own| sender(own) == sender(i));
        earlier.is_none_or(|first| (first..i).all(|own| roles[sender(own)] == SERVICE))
    };
    are_near(hop.amount, last.amount, RETURN) && (1..path.len()).all(is_new)
}

/// Laps overlap, as every account of a ring sees its own. One counts if it outranks all it overlaps.
fn mark(hops: &mut [Hop], path: &[usize], roles: &[u8], are_items: bool) {
    let is_service = |number: &usize| roles[hops[*number].target as usize] == SERVICE;
    let rank = match path {
        _ if are_items || !is_service(&path[0]) => 2,
        // What a service pays out comes back all the time, by way of its deposit addresses.
        [_, _, _, ..] => 0,
        // This may be a router's part of a customer's lap.
        _ if path.iter().all(is_service) => 1,
        _ => 2,
    };
    let is_counted = path.iter().all(|&number| hops[number].rank < rank);
    let is_unseen = path.windows(2).any(|pair| hops[pair[0]].source != hops[pair[1]].target);
    let flags = THROUGH_SERVICE * u8::from(path.iter().any(is_service));
    let (closer, rank) = (hops[path[0]].row, rank * u8::from(is_counted));
    for &number in path {
        let hop = &mut hops[number];
        if is_counted || hop.closer == NONE {
            (hop.closer, hop.flags, hop.rank) = (closer, flags, rank);
        }
    }
    if is_counted {
        hops[path[0]].flags |= CLOSES + UNSEEN * u8::from(is_unseen);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_in_parts_is_one_lap_and_its_funding_is_none() {
        let moves = Moves {
            offsets: &[0, 5],
            times: &[0, 1, 2, 3, 4],
            sources: &[3, 0, 1, 1, 2],
            targets: &[0, 1, 2, 2, 0],
            amounts: &[100.0, 100.0, 60.0, 39.0, 98.0],
            roles: &[0; 4],
        };
        let rule = Rule { within: 10, pause: 1, are_items: false };
        let laps = find(moves, &rule, &mut Interrupt::never()).unwrap();
        assert_eq!(laps.closers, [NONE, 4, 4, 4, 4]);
        assert_eq!(laps.flags, [0, 0, 0, 0, CLOSES]);
    }
}
