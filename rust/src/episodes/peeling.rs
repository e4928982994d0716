//! The search for groups: in each window, strip the graph of spells down to its best parts.

use super::cycles::{Numbering, components};
use super::surprise::{Model, log};
use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// Each stage is cut into at most so many jobs.
const JOBS: usize = 128;

/// The floor on the spells' weights rises by at least this much at a time.
const FLOOR_STEP: f64 = 0.5;

/// Positions of spells, ascending.
type Group = Vec<u32>;

/// Every distinct group that scores at least `least`, with its score, in the order of the groups.
///
/// `windows` are half-open ranges of periods. The model's spells must be sorted by their starts.
pub fn find(
    model: &Model,
    windows: &[[u32; 2]],
    least: f64,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<(Group, f64)>, Interrupted> {
    // Minus the log of the number of spells as unusual that each spell's accounts can expect.
    let sizes: Vec<f64> =
        (0..model.n_accounts()).map(|i| log(model.n_spells_of(i).max(1) as f64)).collect();
    let rarities: Vec<f64> = model
        .spells
        .iter()
        .map(|s| s.weight - (sizes[s.accounts[0] as usize] + sizes[s.accounts[1] as usize]) / 2.0)
        .collect();

    // Windows overlap, so many give the same graph, which is then peeled only once.
    let mut graphs = share_out(model, windows, n_threads, interrupt, |search, window, found| {
        found.extend(search.graphs(*window, &rarities));
    })?;
    graphs.sort_unstable();
    graphs.dedup();
    let mut groups = share_out(model, &graphs, n_threads, interrupt, |search, graph, found| {
        search.raise_floor(graph.clone(), least, found);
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
    threads::run(found.iter_mut().enumerate().collect(), n_threads, interrupt, |(job, found)| {
        let mut search = Search { model, numbering: Numbering::new(model.n_accounts()) };
        tasks[job..].iter().step_by(JOBS).for_each(|task| work(&mut search, task, found));
    })?;
    Ok(found.into_iter().flatten().collect())
}

struct Search<'a> {
    model: &'a Model<'a>,
    numbering: Numbering,
}

impl Search<'_> {
    /// The components of the spells that lie in a window, and are rare enough for its length.
    fn graphs(&mut self, [start, end]: [u32; 2], rarities: &[f64]) -> Vec<Group> {
        let (spells, floor) = (self.model.spells, log(self.model.share(start, end)) - 1.0);
        let first_from = |time: u32| spells.partition_point(|spell| spell.start < time);
        let inside = (first_from(start)..first_from(end))
            .filter(|&spell| rarities[spell] >= floor && spells[spell].end <= end);
        let mut found = Vec::new();
        for mut graph in self.split(&inside.map(|spell| spell as u32).collect::<Group>()) {
            // An edge counts once, by its heaviest spell, or the first of equals.
            let spell = |position: &u32| &spells[*position as usize];
            graph.sort_by(|a, b| {
                let (a, b) = (spell(a), spell(b));
                a.accounts.cmp(&b.accounts).then(b.weight.total_cmp(&a.weight))
            });
            graph.dedup_by_key(|position| spell(position).accounts);
            graph.sort_unstable();
            found.extend(self.split(&graph));
        }
        found
    }

    /// Drop the lightest spells again and again, and peel each component that is left.
    fn raise_floor(&mut self, graph: Group, least: f64, found: &mut Vec<(Group, f64)>) {
        let spells = self.model.spells;
        let weight = |spell: &u32| spells[*spell as usize].weight;
        let mut pending = vec![graph];
        while let Some(mut graph) = pending.pop() {
            self.peel(graph.clone(), least, found);
            let floor = graph.iter().map(weight).fold(f64::INFINITY, f64::min) + FLOOR_STEP;
            graph.retain(|spell| weight(spell) >= floor);
            pending.extend(self.split(&graph));
        }
    }

    /// Drop the eighth of the accounts that add least, again and again, and score what is left.
    fn peel(&mut self, graph: Group, least: f64, found: &mut Vec<(Group, f64)>) {
        let mut pending = vec![graph];
        while let Some(group) = pending.pop() {
            let mut assessed = self.model.assess(&group, &mut self.numbering);
            let eighth = assessed.account_gains.len() / 8;
            // Accounts that tie go together, so their numbers do not matter.
            let cut = *assessed.account_gains.select_nth_unstable_by(eighth, f64::total_cmp).1;
            let kept = group.iter().zip(&assessed.spell_gains).filter(|(_, gain)| **gain > cut);
            pending.extend(self.split(&kept.map(|(&spell, _)| spell).collect::<Group>()));
            if assessed.score >= least {
                found.push((group, assessed.score));
            }
        }
    }

    fn split(&mut self, group: &[u32]) -> Vec<Group> {
        let edges = group.iter().map(|&spell| self.model.spells[spell as usize].accounts);
        let parts = components(&self.numbering.renumber(edges), self.numbering.nodes.len());
        parts.iter().map(|part| part.iter().map(|&edge| group[edge]).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::episodes::surprise::Spell;

    #[test]
    fn a_ring_is_found_without_its_tail() {
        let edges = [[0, 1], [1, 2], [2, 3], [2, 0]];
        let spells = edges.map(|accounts| Spell { accounts, start: 0, end: 1, weight: 4.0 });
        let model = Model::new(&spells, &[0.0, 0.1, 1.0]);
        let found = find(&model, &[[0, 1], [0, 2]], 0.0, 2, &mut Interrupt::never()).unwrap();
        assert_eq!(found.iter().map(|group| &group.0).collect::<Vec<_>>(), [&[0, 1, 3]]);
    }
}
