//! The score of a group: how surprising it is that its spells coincide.
//! `docs/methods.md#episodes` gives the formula.

use crate::episodes::shared::numbering::Numbering;
use crate::interrupt::{Interrupt, Interrupted};

/// The reward for each edge beyond those of a single cycle.
const CYCLE_REWARD: f64 = 3.5;

/// An account with this many other spells in a window gains nothing from its timing.
const BUSY_SPELLS: f64 = 5.0;

/// The cost of each distinct *degree pair* (an out-degree and an in-degree) after the first.
const DEGREE_PAIR_COST: f64 = 2.0;

/// Spells that are indexed between two checks for an interrupt.
const RUN: usize = 1 << 16;

/// A run of periods in which one account sends to another far more than usual.
#[derive(Clone, Copy)]
pub struct Spell {
    /// The sender and the receiver.
    pub accounts: [u32; 2],
    pub start: u32,
    pub end: u32,
    /// How unusual the spell is, in nats.
    pub weight: f64,
}

/// Spells in the order of their starts, read in place from NumPy's arrays.
#[derive(Clone, Copy)]
pub struct Spells<'a> {
    /// Four numbers for each spell, none negative: its sender, receiver, start and end.
    pub table: &'a [i32],
    pub weights: &'a [f32],
}

impl Spells<'_> {
    pub fn get(&self, position: usize) -> Spell {
        let row = &self.table[4 * position..][..4];
        let [sender, receiver, start, end] = [0, 1, 2, 3].map(|column| row[column] as u32);
        Spell { accounts: [sender, receiver], start, end, weight: self.weights[position].into() }
    }

    /// The position of the first spell that starts at `time` or later.
    pub fn first_from(&self, time: u32) -> usize {
        let (mut low, mut high) = (0, self.weights.len());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if self.get(middle).start < time { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    pub fn iter(&self) -> impl Iterator<Item = Spell> {
        (0..self.weights.len()).map(|position| self.get(position))
    }
}

/// A logarithm, rounded so that sums are exact and do not depend on the order of their terms.
pub fn log(value: f64) -> f64 {
    (value.ln() * 4096.0).round_ties_even() / 4096.0
}

/// The numbers of further spells that start and end in each period. `surprise.py` gives the layout.
#[derive(Clone, Copy)]
pub struct Tally<'a> {
    pub keys: &'a [i64],
    pub totals: &'a [i64],
}

impl Tally<'_> {
    fn before(&self, key: usize) -> i64 {
        self.totals[self.keys.partition_point(|&own| own < key as i64)]
    }
}

/// The spells against which a group is judged.
pub struct Model<'a> {
    /// Every spell of a group's accounts that overlaps it in time must be in one of these two.
    pub spells: Spells<'a>,
    tally: Tally<'a>,
    /// Each account's number of spells in the whole ledger.
    pub n_spells: &'a [i64],
    /// The share of all activity that is expected before each period, from 0 to 1.
    pub clock: &'a [f64],
    /// Account i has `times[offsets[i]..offsets[i + 1]]`: the starts and the ends of its spells,
    /// each column sorted on its own.
    offsets: Vec<u32>,
    times: Vec<[u32; 2]>,
}

pub struct Assessment {
    pub score: f64,
    /// What each account adds to the evidence.
    pub account_gains: Vec<f64>,
    /// For each spell, the lesser gain of its two accounts.
    pub spell_gains: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(
        (spells, tally): (Spells<'a>, Tally<'a>),
        n_spells: &'a [i64],
        clock: &'a [f64],
        interrupt: &mut Interrupt,
    ) -> Result<Self, Interrupted> {
        let mut offsets = vec![0; n_spells.len() + 1];
        for spell in spells.iter() {
            spell.accounts.iter().for_each(|&account| offsets[account as usize + 1] += 1);
        }
        (1..offsets.len()).for_each(|account| offsets[account] += offsets[account - 1]);
        let (mut times, mut next) = (vec![[0; 2]; 2 * spells.weights.len()], offsets.clone());
        for (position, spell) in spells.iter().enumerate() {
            for account in spell.accounts {
                times[next[account as usize] as usize] = [spell.start, spell.end];
                next[account as usize] += 1;
            }
            if position % RUN == 0 {
                interrupt.check()?;
            }
        }
        // The starts are in order already.
        let mut ends = Vec::new();
        for own in offsets.windows(2) {
            let own = &mut times[own[0] as usize..own[1] as usize];
            if !own.is_sorted_by_key(|time| time[1]) {
                ends.extend(own.iter().map(|time| time[1]));
                ends.sort_unstable();
                own.iter_mut().zip(ends.drain(..)).for_each(|(time, end)| time[1] = end);
                interrupt.check()?;
            }
        }
        Ok(Self { spells, tally, n_spells, clock, offsets, times })
    }

    pub fn share(&self, start: u32, end: u32) -> f64 {
        self.clock[end as usize] - self.clock[start as usize]
    }

    /// `group` holds positions in `spells`, and each of its edges must lie on a cycle.
    /// `log_factorials` must reach the group's size.
    pub fn assess(
        &self,
        group: &[u32],
        numbering: &mut Numbering,
        log_factorials: &[f64],
    ) -> Assessment {
        let spells = || group.iter().map(|&spell| self.spells.get(spell as usize));
        let edges = numbering.renumber(spells().map(|spell| spell.accounts));
        let (start, end) = spells().fold((u32::MAX, 0), |(a, b), s| (a.min(s.start), b.max(s.end)));
        let share = self.share(start, end);

        let mut degrees = vec![[0; 2]; numbering.nodes.len()];
        for &[source, target] in &edges {
            degrees[source][0] += 1;
            degrees[target][1] += 1;
        }
        let others = |(&account, [sent, received]): (&u32, &[usize; 2])| {
            let (account, in_group) = (account as usize, sent + received);
            let own =
                &self.times[self.offsets[account] as usize..self.offsets[account + 1] as usize];
            let begun = own.partition_point(|time| time[0] < end);
            let over = own.partition_point(|time| time[1] <= start);
            let in_all = self.n_spells[account] as f64 - in_group as f64;
            let before =
                |row: usize, time: u32| self.tally.before(row * self.clock.len() + time as usize);
            let n_accounts = self.n_spells.len();
            let tallied = before(account, end) + before(n_accounts, 0)
                - before(n_accounts + account, start + 1);
            (in_all * share).max((begun - over - in_group) as f64 + tallied as f64)
        };
        let others: Vec<f64> = numbering.nodes.iter().zip(&degrees).map(others).collect();
        let busyness: Vec<f64> = others.iter().map(|own| log(1.0 + own)).collect();

        // An account's first two edges are judged by their timing. Each further one costs its
        // *busyness*, log(1 + its other spells).
        let timing = |(own, busy): (&f64, &f64)| {
            2.0 * busy - log(share.sqrt() + own / BUSY_SPELLS) - CYCLE_REWARD
        };
        let mut gains: Vec<f64> = others.iter().zip(&busyness).map(timing).collect();
        let mut evidence: f64 = gains.iter().sum();
        for (spell, &[source, target]) in spells().zip(&edges) {
            let gain = spell.weight + CYCLE_REWARD - busyness[source] - busyness[target];
            evidence += gain;
            gains[source] += gain;
            gains[target] += gain;
        }
        evidence -= wiring_cost(&mut degrees, edges.len(), log_factorials);
        Assessment {
            score: evidence / (edges.len() as f64).sqrt(),
            spell_gains: edges.iter().map(|edge| gains[edge[0]].min(gains[edge[1]])).collect(),
            account_gains: gains,
        }
    }
}

/// log 0!, log 1!, … log n!, as sums of rounded logarithms.
pub fn log_factorials(n: usize) -> Vec<f64> {
    let mut sums = vec![0.0];
    (1..=n).for_each(|k| sums.push(sums[k - 1] + log(k as f64)));
    sums
}

/// The log of the number of ways to join accounts with these degrees, plus the degree pairs' cost.
fn wiring_cost(degrees: &mut [[usize; 2]], n_edges: usize, log_factorials: &[f64]) -> f64 {
    let cost = |alike: &[[usize; 2]]| {
        let orders = log_factorials[alike[0][0]] + log_factorials[alike[0][1]];
        DEGREE_PAIR_COST - log_factorials[alike.len()] - alike.len() as f64 * orders
    };
    degrees.sort_unstable();
    log_factorials[n_edges] - DEGREE_PAIR_COST
        + degrees.chunk_by(|a, b| a == b).map(cost).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indexing_the_spells_can_be_interrupted() {
        let spells = Spells { table: &[0, 1, 0, 1], weights: &[4.0] };
        let tally = Tally { keys: &[], totals: &[0] };
        let mut interrupt = Interrupt::new(|| true);
        std::thread::sleep(std::time::Duration::from_millis(60));
        assert!(Model::new((spells, tally), &[1, 1], &[0.0, 1.0], &mut interrupt).is_err());
    }
}
