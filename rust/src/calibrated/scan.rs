//! Running a plan of tests over every stream of a segment.

use multiversion::multiversion;

use super::bounds::{Bounds, LimitCache};
use super::dependence::Adjustment;
use super::evidence::{LogFactorials, Test};
use super::plan::{Plan, Slide};
use super::ranks::Ranks;
use super::streams::Streams;
use super::windows::Sums;
use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// The times `[from, to)` against the rest of `[start, end)`, in one stream.
#[derive(Clone, Copy)]
pub struct Finding {
    /// −log p, corrected for multiple testing and for autocorrelation.
    pub score: f64,
    pub stream: usize,
    pub start: usize,
    pub from: usize,
    pub to: usize,
    pub end: usize,
    cost: f64,
}

pub struct Scanner {
    pub streams: Streams,
    logs: LogFactorials,
}

impl Scanner {
    pub fn new(streams: Streams) -> Self {
        Self { logs: LogFactorials::up_to(streams.n_times), streams }
    }

    /// The strongest findings, best first. A stream with an infinite cost is left out.
    pub fn scan(
        &self,
        plan: &Plan,
        adjustments: &[Adjustment],
        n_threads: usize,
        interrupt: &mut Interrupt,
    ) -> Result<Vec<Finding>, Interrupted> {
        let jobs = self.streams.jobs(0..self.streams.n_streams(), plan.end - plan.start);
        let (mut found, cache) = (vec![Vec::new(); jobs.len()], LimitCache::default());
        let slides = !plan.pairs.is_empty() || plan.windows.iter().any(|s| s.first < s.last);
        let jobs = jobs.into_iter().zip(&mut found).collect();
        threads::run(jobs, n_threads, interrupt, |(job, found)| {
            let (mut ranks, mut sums) = (Ranks::default(), Sums::default());
            for stream in job.filter(|&stream| adjustments[stream].cost.is_finite()) {
                ranks.fill(&self.streams, stream, plan.start, plan.end);
                if ranks.ties.len() > 1 {
                    sums.fill(&ranks, slides);
                    // Only the best are kept, and the last of those is the one to beat.
                    let floor =
                        found.get(plan.keep).map_or(plan.floor, |last: &Finding| last.score);
                    let adjustment = &adjustments[stream];
                    let candidates = most_promising(
                        plan,
                        floor,
                        stream,
                        adjustment,
                        (&ranks, &sums),
                        (&cache, &self.logs),
                    );
                    for candidate in candidates.into_iter().flatten() {
                        found.insert(
                            found.partition_point(|f| f.score >= candidate.score),
                            candidate,
                        );
                        found.truncate(plan.keep + 1);
                    }
                }
            }
        })?;
        let mut found = found.concat();
        sort_best_first(&mut found);
        found.truncate(plan.keep);
        let n_threads = if plan.end - plan.start > 200 { n_threads } else { 1 };
        threads::run(found.iter_mut().collect(), n_threads, interrupt, |finding| {
            self.confirm(finding, &adjustments[finding.stream]);
        })?;
        sort_best_first(&mut found);
        Ok(found)
    }

    /// Replace a finding's estimated score by its exact one.
    fn confirm(&self, finding: &mut Finding, adjustment: &Adjustment) {
        let mut ranks = Ranks::default();
        ranks.fill(&self.streams, finding.stream, finding.start, finding.end);
        let sum = ranks.sum(finding.from - finding.start, finding.to - finding.start);
        let inside = finding.to - finding.from;
        let evidence = Test::new(&ranks, inside, sum, &self.logs).evidence();
        finding.score = adjustment.score(evidence, finding.cost, inside.min(ranks.length - inside));
    }
}

/// One stream's most promising window and pair, by their estimated scores.
#[multiversion(targets("x86_64+avx2"))]
fn most_promising(
    plan: &Plan,
    floor: f64,
    stream: usize,
    adjustment: &Adjustment,
    stream_sums: (&Ranks, &Sums),
    tables: (&LimitCache, &LogFactorials),
) -> [Option<Finding>; 2] {
    let ((ranks, sums), logs) = (stream_sums, tables.1);
    // An estimate's score, if that beats the best so far. Most lose even with the least inflation.
    let beats = |best: f64, estimate: f64, slide: &Slide, shorter_side: usize| {
        let may_win = estimate > adjustment.least_evidence(best, slide.cost);
        may_win.then(|| adjustment.score(estimate, slide.cost, shorter_side)).filter(|&s| s > best)
    };
    let finding = |score: f64, slide: &Slide, at: [usize; 4]| {
        let [start, from, to, end] = at.map(|offset| plan.start + offset);
        Finding { score, stream, start, from, to, end, cost: slide.cost }
    };

    let (mut best, mut window, squares) = (floor, None, ranks.sum_of_squares());
    let mut bounds = Bounds::new(stream_sums, plan, adjustment, tables);
    for (number, slide) in plan.windows.iter().enumerate() {
        if bounds.as_mut().is_some_and(|bounds| !bounds.allow(number, slide)) {
            continue;
        }
        let length = slide.length;
        let extremes = if slide.first == slide.last {
            &[sums.window(ranks, slide.first, length)][..]
        } else {
            &sums.extremes(ranks, slide)
        };
        for &sum in extremes {
            let estimate = Test::new(ranks, length, sum, logs).estimate(squares);
            if let Some(score) = beats(best, estimate, slide, length.min(ranks.length - length)) {
                (best, window) = (score, Some((slide, sum)));
            }
        }
    }
    let window = window.map(|(slide, sum)| {
        let from =
            if slide.first < slide.last { sums.find(ranks, slide, sum) } else { slide.first };
        finding(best, slide, [0, from, from + slide.length, ranks.length])
    });

    let (mut best, mut pair) = (floor, None);
    for slide in plan.pairs.iter().filter(|_| sums.is_dense) {
        let half = slide.length / 2;
        let (needed, ceiling) =
            (adjustment.least_evidence(best, slide.cost), logs.choose(slide.length, half));
        if ceiling < needed {
            continue;
        }
        // The share of the variance between the halves at which `normal`, below, is `needed`.
        let least = if needed > 0.0 { -(-needed / half as f64).exp_m1() - 1e-9 } else { -1.0 };
        let Some((start, share)) = sums.sharpest_pair(slide, least) else { continue };
        let normal = -(half as f64) * (1.0 - share).max(1e-300).ln();
        if let Some(score) = beats(best, normal.min(ceiling), slide, half) {
            let end = start + slide.length;
            (best, pair) = (score, Some(finding(score, slide, [start, start + half, end, end])));
        }
    }
    [window, pair]
}

fn sort_best_first(findings: &mut [Finding]) {
    findings.sort_by(|a, b| b.score.total_cmp(&a.score));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrated::streams::Unranked;

    #[test]
    fn five_extreme_times_score_their_exact_chance() {
        let streams =
            Unranked::new(vec![0, 5], (40..45).collect(), &[1.0; 5], 100, (1, vec![false]));
        let streams = streams.unwrap().ranked(1, &mut Interrupt::never()).unwrap();
        let windows = vec![Slide { length: 5, first: 0, last: 95, stride: 1, cost: 2.0 }];
        let plan = Plan { start: 0, end: 100, windows, pairs: vec![], floor: 0.0, keep: 4 };
        let plain = Adjustment { cost: 1.0, correlation: 0.0, decay: 0.0, least_inflation: 1.0 };
        let found =
            Scanner::new(streams).scan(&plan, &[plain], 2, &mut Interrupt::never()).unwrap();
        assert_eq!((found.len(), found[0].from, found[0].to), (1, 40, 45));
        assert!((found[0].score - (75_287_520_f64.ln() - 3.0)).abs() < 1e-3);
    }
}
