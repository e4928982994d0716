//! The score of a group of spells. `docs/episodes.md` gives the formula.

use super::cycles::Numbering;

/// The evidence in each edge beyond those of a single cycle.
const CLOSURE: f64 = 3.5;

/// An account with this many other spells in a window gains nothing from its timing.
const LENIENCE: f64 = 5.0;

/// The cost of each further role: a number of edges sent on, with a number received on.
const ROLE: f64 = 2.0;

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

/// A logarithm, rounded so that sums are exact and do not depend on the order of their terms.
pub fn log(value: f64) -> f64 {
    (value.ln() * 4096.0).round_ties_even() / 4096.0
}

/// All the spells of a ledger, against which a group is judged.
pub struct Model<'a> {
    pub spells: &'a [Spell],
    /// The share of all activity that is expected before each period, from 0 to 1.
    pub clock: &'a [f64],
    /// Account i has `offsets[i]..offsets[i + 1]` of `starts` and of `ends`, each ascending.
    offsets: Vec<usize>,
    starts: Vec<u32>,
    ends: Vec<u32>,
    log_factorials: Vec<f64>,
}

pub struct Assessment {
    pub score: f64,
    /// What each account adds to the evidence.
    pub account_gains: Vec<f64>,
    /// For each spell, the lesser gain of its two accounts.
    pub spell_gains: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(spells: &'a [Spell], clock: &'a [f64]) -> Self {
        let accounts = || spells.iter().flat_map(|spell| spell.accounts.map(|each| each as usize));
        let mut offsets = vec![0; accounts().max().map_or(1, |last| last + 2)];
        accounts().for_each(|account| offsets[account + 1] += 1);
        (1..offsets.len()).for_each(|account| offsets[account] += offsets[account - 1]);
        let by_account = |time: fn(&Spell) -> u32| {
            let (mut times, mut next) = (vec![0; 2 * spells.len()], offsets.clone());
            for (position, account) in accounts().enumerate() {
                times[next[account]] = time(&spells[position / 2]);
                next[account] += 1;
            }
            offsets.windows(2).for_each(|own| times[own[0]..own[1]].sort_unstable());
            times
        };
        let (starts, ends) = (by_account(|spell| spell.start), by_account(|spell| spell.end));
        let mut log_factorials = vec![0.0];
        (1..=spells.len()).for_each(|n| log_factorials.push(log_factorials[n - 1] + log(n as f64)));
        Self { spells, clock, offsets, starts, ends, log_factorials }
    }

    pub fn n_accounts(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn n_spells_of(&self, account: usize) -> usize {
        self.offsets[account + 1] - self.offsets[account]
    }

    pub fn share(&self, start: u32, end: u32) -> f64 {
        self.clock[end as usize] - self.clock[start as usize]
    }

    /// `group` holds positions in `spells`, and each of its edges must lie on a cycle.
    pub fn assess(&self, group: &[u32], numbering: &mut Numbering) -> Assessment {
        let spells = || group.iter().map(|&spell| &self.spells[spell as usize]);
        let edges = numbering.renumber(spells().map(|spell| spell.accounts));
        let (start, end) = spells().fold((u32::MAX, 0), |(a, b), s| (a.min(s.start), b.max(s.end)));
        let share = self.share(start, end);

        let mut roles = vec![[0; 2]; numbering.nodes.len()];
        for &[source, target] in &edges {
            roles[source][0] += 1;
            roles[target][1] += 1;
        }
        let others = |(&account, [sent, received]): (&u32, &[usize; 2])| {
            let own = self.offsets[account as usize]..self.offsets[account as usize + 1];
            let begun = self.starts[own.clone()].partition_point(|&time| time < end);
            let over = self.ends[own.clone()].partition_point(|&time| time <= start);
            let (ever, now) = (own.len() - sent - received, begun - over - sent - received);
            (ever as f64 * share).max(now as f64)
        };
        let others: Vec<f64> = numbering.nodes.iter().zip(&roles).map(others).collect();
        let busyness: Vec<f64> = others.iter().map(|own| log(1.0 + own)).collect();

        // An account's first two edges are judged by their timing, and the rest by its busyness.
        let timing =
            |(own, busy): (&f64, &f64)| 2.0 * busy - log(share.sqrt() + own / LENIENCE) - CLOSURE;
        let mut gains: Vec<f64> = others.iter().zip(&busyness).map(timing).collect();
        let mut evidence: f64 = gains.iter().sum();
        for (spell, &[source, target]) in spells().zip(&edges) {
            let gain = spell.weight + CLOSURE - busyness[source] - busyness[target];
            evidence += gain;
            gains[source] += gain;
            gains[target] += gain;
        }
        evidence -= self.wiring_cost(&mut roles, edges.len());
        Assessment {
            score: evidence / (edges.len() as f64).sqrt(),
            spell_gains: edges.iter().map(|edge| gains[edge[0]].min(gains[edge[1]])).collect(),
            account_gains: gains,
        }
    }

    /// The log of the number of ways to join accounts with these roles, and the roles' own cost.
    fn wiring_cost(&self, roles: &mut [[usize; 2]], n_edges: usize) -> f64 {
        let factorial = |n: usize| self.log_factorials[n];
        let cost = |alike: &[[usize; 2]]| {
            let orders = factorial(alike[0][0]) + factorial(alike[0][1]);
            ROLE - factorial(alike.len()) - alike.len() as f64 * orders
        };
        roles.sort_unstable();
        factorial(n_edges) - ROLE + roles.chunk_by(|a, b| a == b).map(cost).sum::<f64>()
    }
}
