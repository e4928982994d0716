//! The search for groups: in each window, strip the graph of spells down to its best parts.

use std::sync::Mutex;

use super::cycles::{components, drop_leaves};
use super::surprise::{Model, log, log_factorials};
use crate::episodes::shared::numbering::Numbering;
use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// Each stage is cut into at most so many jobs.
const JOBS: usize = 1024;

/// The floor on the spells' weights rises by at least this much at a time.
const FLOOR_STEP: f64 = 0.5;

/// Positions of spells, ascending.
type Group = Vec<u32>;

/// Every distinct group that scores at least `least`, with its score, in the order of the groups.
///
/// `windows` are half-open ranges of periods.
pub fn find(
    model: &Model,
    windows: &[[u32; 2]],
    least: f64,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<(Group, f64)>, Interrupted> {
    // A spell's *rarity* is minus the log of the number of spells as unusual that its accounts can
    // expect. Weights and logarithms are rounded, so 32 bits hold it exactly.
    let logs: Vec<f32> = model.n_spells.iter().map(|&n| log(n.max(1) as f64) as f32).collect();
    let mean_log = |[a, b]: [u32; 2]| (logs[a as usize] + logs[b as usize]) / 2.0;
    let rarities: Vec<f32> =
        model.spells.iter().map(|spell| spell.weight as f32 - mean_log(spell.accounts)).collect();

    // Windows overlap, so many give the same graph, which is then peeled only once.
    let mut graphs = share_out(model, windows, n_threads, interrupt, |search, window, found| {
        found.extend(search.graphs(*window, &rarities));
    })?;
    graphs.sort_unstable();
    graphs.dedup();
    let factorials = log_factorials(graphs.iter().map(Vec::len).max().unwrap_or(0));
    let mut groups = share_out(model, &graphs, n_threads, interrupt, |search, graph, found| {
        search.raise_floor(graph.clone(), &factorials, least, found);
    })?;
    groups.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    groups.dedup();
    Ok(groups)
}

/// All that `work` finds in the tasks. Neighbours are alike in cost, so they go to different jobs.
fn share_out<Task: Sync, Found: Send>(
    model: &Model,
    tasks: &[Task],
    n_threads: usize,
    interrupt: &mut Interrupt,
    work: impl Fn(&mut Search, &Task, &mut Vec<Found>) + Sync,
) -> Result<Vec<Found>, Interrupted> {
    let mut found: Vec<Vec<Found>> = tasks.iter().take(JOBS).map(|_| Vec::new()).collect();
    // A `Search` has room for every account, so a finished job leaves its own for the next.
    let spares = Mutex::new(Vec::new());
    let spare = || spares.lock().expect("no job runs under the lock");
    threads::run(found.iter_mut().enumerate().collect(), n_threads, interrupt, |(job, found)| {
        let search = spare().pop();
        let mut search = search.unwrap_or_else(|| Search::new(model));
        tasks[job..].iter().step_by(JOBS).for_each(|task| work(&mut search, task, found));
        spare().push(search);
    })?;
    Ok(found.into_iter().flatten().collect())
}

struct Search<'a> {
    model: &'a Model<'a>,
    numbering: Numbering,
    degrees: Vec<u8>,
}

impl<'a> Search<'a> {
    fn new(model: &'a Model<'a>) -> Self {
        let n_accounts = model.n_spells.len();
        Self { model, numbering: Numbering::new(n_accounts), degrees: vec![0; n_accounts] }
    }

    /// The components of the spells that lie in a window, and are rare enough for its length.
    fn graphs(&mut self, [start, end]: [u32; 2], rarities: &[f32]) -> Vec<Group> {
        let (spells, floor) = (self.model.spells, (log(self.model.share(start, end)) - 1.0) as f32);
        let starting = spells.first_from(start)..spells.first_from(end);
        let (mut inside, mut count) = (vec![0; starting.len()], 0);
        // There is no branch here, because it could not be predicted.
        for spell in starting {
            inside[count] = spell as u32;
            count += usize::from((rarities[spell] >= floor) & (spells.get(spell).end <= end));
        }
        let mut found = Vec::new();
        for mut graph in self.split(inside[..count].iter().copied()) {
            // An edge counts once, by its heaviest spell, or the first of equals.
            let spell = |position: &u32| spells.get(*position as usize);
            graph.sort_by(|a, b| {
                let (a, b) = (spell(a), spell(b));
                a.accounts.cmp(&b.accounts).then(b.weight.total_cmp(&a.weight))
            });
            graph.dedup_by_key(|position| spell(position).accounts);
            graph.sort_unstable();
            found.extend(self.split(graph.into_iter()));
        }
        found
    }

    /// Drop the lightest spells again and again, and peel each component that is left.
    fn raise_floor(
        &mut self,
        graph: Group,
        factorials: &[f64],
        least: f64,
        found: &mut Vec<(Group, f64)>,
    ) {
        let spells = self.model.spells;
        let weight = |spell: &u32| f64::from(spells.weights[*spell as usize]);
        let mut pending = vec![graph];
        while let Some(graph) = pending.pop() {
            self.peel(graph.clone(), factorials, least, found);
            let floor = graph.iter().map(weight).fold(f64::INFINITY, f64::min) + FLOOR_STEP;
            pending.extend(self.split(graph.into_iter().filter(|spell| weight(spell) >= floor)));
        }
    }

    /// Drop the eighth of the accounts that add least, again and again, and score what is left.
    fn peel(
        &mut self,
        graph: Group,
        factorials: &[f64],
        least: f64,
        found: &mut Vec<(Group, f64)>,
    ) {
        let mut pending = vec![graph];
        while let Some(group) = pending.pop() {
            let mut assessed = self.model.assess(&group, &mut self.numbering, factorials);
            let eighth = assessed.account_gains.len() / 8;
            // Accounts that tie go together, so their numbers do not matter.
            let cut = *assessed.account_gains.select_nth_unstable_by(eighth, f64::total_cmp).1;
            let kept = group.iter().zip(&assessed.spell_gains).filter(|(_, gain)| **gain > cut);
            pending.extend(self.split(kept.map(|(&spell, _)| spell)));
            if assessed.score >= least {
                found.push((group, assessed.score));
            }
        }
    }

    /// The 2-edge-connected components of some spells.
    fn split(&mut self, spells: impl Iterator<Item = u32>) -> Vec<Group> {
        let with_accounts = |spell| (self.model.spells.get(spell as usize).accounts, spell);
        let mut edges = spells.map(with_accounts).collect();
        drop_leaves(&mut edges, &mut self.degrees);
        let numbered = self.numbering.renumber(edges.iter().map(|edge| edge.0));
        let parts = components(&numbered, self.numbering.nodes.len());
        parts.iter().map(|part| part.iter().map(|&edge| edges[edge].1).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::episodes::groups::surprise::{Spells, Tally};

    #[test]
    fn a_ring_is_found_without_its_tail() {
        let table = [[0, 1, 0, 1], [1, 2, 0, 1], [2, 3, 0, 1], [2, 0, 0, 1]];
        let spells = Spells { table: table.as_flattened(), weights: &[4.0; 4] };
        let model = Model::new(
            (spells, Tally { keys: &[], totals: &[0] }),
            &[2, 2, 3, 1],
            &[0.0, 0.1, 1.0],
            &mut Interrupt::never(),
        )
        .unwrap();
        let found = find(&model, &[[0, 1], [0, 2]], 0.0, 2, &mut Interrupt::never()).unwrap();
        assert_eq!(found.iter().map(|group| &group.0).collect::<Vec<_>>(), [&[0, 1, 3]]);
    }
}
