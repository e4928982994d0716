//! Abrupt steps: how far a stream jumps at each time, against how far it usually moves nearby.
//!
//! `_search/calibrated/steps.py` is the NumPy twin, and defines the terms.

use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

/// The weights of the slices on each side of a step, nearest first.
const WEIGHTS: [f64; WIDTH] = [8.0 / 15.0, 4.0 / 15.0, 2.0 / 15.0, 1.0 / 15.0];
const WIDTH: usize = 4;

#[derive(Clone, Copy)]
pub struct Settings {
    /// The shortest segment, at least `WIDTH`.
    pub shortest: usize,
    pub wide: Window,
    pub narrow: Window,
}

/// The number of moves in a window, and the share of the largest that is left out.
pub type Window = (usize, f64);

/// A time at which the jump is the largest nearby.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub time: usize,
    pub jump: f64,
    /// The difference of the medians after and before.
    pub held: f64,
    pub wide: Moves,
    /// The noisiest of the narrow windows before, around and after the time.
    pub narrow: Moves,
}

/// The mean square of a window's moves after trimming, and their number before it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moves {
    pub mean_square: f64,
    pub count: usize,
}

/// The steps of each row. `active` marks the slices that are not empty.
pub fn steps(
    levels: &[f64],
    active: &[bool],
    n_times: usize,
    settings: Settings,
    n_threads: usize,
    interrupt: &mut Interrupt,
) -> Result<Vec<Vec<Step>>, Interrupted> {
    let mut found = vec![Vec::new(); levels.len() / n_times];
    let jobs = levels.chunks(n_times).zip(active.chunks(n_times)).zip(&mut found).collect();
    let n_threads = if levels.len() > 1 << 12 { n_threads } else { 1 };
    threads::run(jobs, n_threads, interrupt, |((levels, active), found)| {
        *found = steps_of(levels, active, settings);
    })?;
    Ok(found)
}

fn steps_of(levels: &[f64], active: &[bool], settings: Settings) -> Vec<Step> {
    let (n, Settings { shortest, wide, narrow }) = (levels.len(), settings);
    if n < 2 * shortest {
        return Vec::new();
    }
    let mut jumps = vec![0.0; n];
    for time in shortest..=n - shortest {
        let terms = (0..WIDTH).map(|j| WEIGHTS[j] * (levels[time + j] - levels[time - 1 - j]));
        jumps[time] = terms.fold(0.0, |sum, term| sum + term);
    }
    let is_peak = |&time: &usize| {
        let (jump, others) = (jumps[time], &jumps[time + 1 - WIDTH..time + WIDTH]);
        jump != 0.0 && others.iter().all(|other| other * jump.signum() <= jump.abs())
    };

    let (span, mut scratch) = (2 * shortest - 1, Vec::new());
    let describe = |time: usize| {
        let [before, after] =
            [time.saturating_sub(span)..time, time..n.min(time + span)].map(|side| {
                scratch.clear();
                scratch.extend_from_slice(&levels[side]);
                median(&mut scratch)
            });

        // The moves that start in a window, which slides to stay within the series.
        let mut moves = |behind: usize, (length, trim): Window| {
            let first = time.saturating_sub(behind).min((n - WIDTH).saturating_sub(length));
            let starts = (first..(first + length).min(n - WIDTH))
                .filter(|&start| start >= time || start + WIDTH < time)
                .filter(|&start| active[start] || active[start + WIDTH]);
            scratch.clear();
            scratch.extend(starts.map(|start| (levels[start + WIDTH] - levels[start]).powi(2)));
            trimmed(&mut scratch, trim)
        };
        let wide = moves((wide.0 + WIDTH) / 2, wide);
        let windows = [narrow.0, (narrow.0 + WIDTH) / 2, WIDTH].map(|behind| moves(behind, narrow));
        let noisier = |best: Moves, other: Moves| {
            let is_full = 2 * other.count >= narrow.0;
            if is_full && other.mean_square > best.mean_square * (1.0 + 1e-9) {
                other
            } else {
                best
            }
        };
        let narrow = windows.into_iter().fold(Moves::default(), noisier);
        Step { time, jump: jumps[time], held: after - before, wide, narrow }
    };
    (shortest..=n - shortest).filter(is_peak).map(describe).collect()
}

fn trimmed(squares: &mut [f64], trim: f64) -> Moves {
    let count = squares.len();
    let kept = count - (trim * count as f64).ceil() as usize;
    if kept < count {
        squares.select_nth_unstable_by(kept, f64::total_cmp);
    }
    Moves { mean_square: squares[..kept].iter().sum::<f64>() / kept.max(1) as f64, count }
}

fn median(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETTINGS: Settings = Settings { shortest: 4, wide: (120, 0.15), narrow: (36, 0.25) };

    #[test]
    fn a_step_holds_and_is_left_out_of_its_own_moves() {
        let levels: Vec<f64> = (0..20).map(|time| if time < 12 { 1.0 } else { 16.0 }).collect();
        let (wide, narrow) = (Moves { mean_square: 0.0, count: 12 }, Moves::default());
        let step = Step { time: 12, jump: 15.0, held: 15.0, wide, narrow };
        assert_eq!(steps_of(&levels, &[true; 20], SETTINGS), [step]);
    }

    #[test]
    fn three_outliers_in_a_row_do_not_hold() {
        let mut levels = [0.0; 30];
        levels[10..13].fill(9.0);
        let found = steps_of(&levels, &[true; 30], SETTINGS);
        assert_eq!(
            found.iter().map(|s| (s.time, s.held)).collect::<Vec<_>>(),
            [(10, 0.0), (13, 0.0)]
        );
    }
}
