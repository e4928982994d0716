//! Many series over the same times, in compressed sparse rows.
//!
//! A rank test reads only the order of a stream's values. So each value is replaced, once, by its
//! *grade*: 1, 2… for the distinct positive values in ascending order, and −1, −2… for the negative
//! ones in descending order. Ranking an interval is then a count, not a sort.

use std::ops::Range;

use crate::interrupt::{Interrupt, Interrupted};
use crate::threads;

pub struct Streams {
    offsets: Vec<usize>,
    times: Vec<u32>,
    grades: Vec<i32>,
    pub n_times: usize,
    /// The length of a known cycle, or 1.
    pub period: usize,
    cyclic: Vec<bool>,
}

/// Streams whose layout has been checked, and whose values are not yet replaced by grades.
pub struct Unranked<'a> {
    streams: Streams,
    values: &'a [f64],
}

impl<'a> Unranked<'a> {
    pub fn new(
        offsets: Vec<usize>,
        times: Vec<u32>,
        values: &'a [f64],
        n_times: usize,
        (period, cyclic): (usize, Vec<bool>),
    ) -> Result<Self, &'static str> {
        let fits = offsets.first() == Some(&0) && offsets.last() == Some(&times.len());
        let fits = fits && cyclic.len() + 1 == offsets.len();
        if !fits || !offsets.is_sorted() || times.len() != values.len() || period == 0 {
            return Err("the streams' arrays do not fit together");
        }
        let mut rows = offsets.windows(2).map(|ends| &times[ends[0]..ends[1]]);
        let in_range = |row: &[u32]| row.last().is_none_or(|&time| (time as usize) < n_times);
        if !rows.all(|row| row.is_sorted_by(|a, b| a < b) && in_range(row)) {
            return Err("each stream's times must ascend within the series");
        }
        if !values.iter().all(|value| value.is_finite() && *value != 0.0) {
            return Err("the stored values must be finite and not zero");
        }
        let streams = Streams { offsets, times, grades: Vec::new(), n_times, period, cyclic };
        Ok(Self { streams, values })
    }

    pub fn ranked(
        self,
        n_threads: usize,
        interrupt: &mut Interrupt,
    ) -> Result<Streams, Interrupted> {
        let Self { streams, values } = self;
        let (offsets, mut grades) = (&streams.offsets, vec![0; values.len()]);
        let mut rest = grades.as_mut_slice();
        let with_output = |job: Range<usize>| {
            let output;
            (output, rest) =
                std::mem::take(&mut rest).split_at_mut(offsets[job.end] - offsets[job.start]);
            (job, output)
        };
        let jobs = streams.jobs(0..streams.n_streams(), streams.n_times);
        let jobs = jobs.into_iter().map(with_output).collect();
        threads::run(jobs, n_threads, interrupt, |(job, output)| {
            let (base, mut order) = (offsets[job.start], Vec::new());
            for stream in job {
                let (first, last) = (offsets[stream], offsets[stream + 1]);
                write_grades(&values[first..last], &mut output[first - base..], &mut order);
            }
        })?;
        Ok(Streams { grades, ..streams })
    }
}

fn write_grades(values: &[f64], grades: &mut [i32], order: &mut Vec<(i64, u32)>) {
    order.clear();
    order.extend(values.iter().map(|&value| sort_key(value)).zip(0..));
    order.sort_unstable_by_key(|entry| entry.0);
    let ties = || order.chunk_by(|a, b| a.0 == b.0);
    let lowest = -(ties().take_while(|tied| tied[0].0 < 0).count() as i32);
    for (grade, tied) in (lowest..0).chain(1..).zip(ties()) {
        tied.iter().for_each(|entry| grades[entry.1 as usize] = grade);
    }
}

/// An integer that orders as the value does, and is 0 for either zero.
pub fn sort_key(value: f64) -> i64 {
    let magnitude = value.abs().to_bits() as i64;
    if value < 0.0 { -magnitude } else { magnitude }
}

impl Streams {
    pub fn n_streams(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The times and the grades of one stream's non-zeros in `[start, end)`.
    pub fn between(&self, stream: usize, start: usize, end: usize) -> (&[u32], &[i32]) {
        let row = self.offsets[stream]..self.offsets[stream + 1];
        let times = &self.times[row.clone()];
        let [first, last] = [start, end].map(|at| times.partition_point(|&t| (t as usize) < at));
        (&times[first..last], &self.grades[row][first..last])
    }

    /// Whether the stream is ranked within each phase of the cycle.
    pub fn is_cyclic(&self, stream: usize) -> bool {
        self.period > 1 && self.cyclic[stream]
    }

    /// Ranges of streams with enough non-zeros each to be worth handing to a thread.
    pub fn jobs(&self, streams: Range<usize>, length: usize) -> Vec<Range<usize>> {
        let size = (1 << 14) * (self.n_times / length.max(1)).max(1);
        let (mut jobs, mut first) = (Vec::new(), streams.start);
        for last in streams.start + 1..=streams.end {
            if self.offsets[last] - self.offsets[first] >= size || last == streams.end {
                jobs.push(first..last);
                first = last;
            }
        }
        jobs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_by_time_and_refuses_disorder() {
        let new = |times: Vec<u32>| {
            Unranked::new(vec![0, 4], times, &[7.5, -2.0, 0.1, 7.5], 8, (1, vec![false]))
        };
        let streams = new(vec![1, 4, 5, 6]).unwrap().ranked(1, &mut Interrupt::never()).unwrap();
        assert_eq!(streams.between(0, 2, 7), (&[4, 5, 6][..], &[-1, 1, 2][..]));
        assert!(new(vec![4, 1, 5, 6]).is_err());
    }

    #[test]
    fn arrays_that_do_not_fit_are_refused() {
        let is_refused = |offsets: &[usize], times: &[u32], values: &[f64], period, n_streams| {
            let cycle = (period, vec![false; n_streams]);
            Unranked::new(offsets.to_vec(), times.to_vec(), values, 8, cycle).is_err()
        };
        assert!(!is_refused(&[0, 2], &[1, 7], &[1.0, 2.0], 1, 1));
        for offsets in [&[1, 2][..], &[0, 1], &[0, 3, 2]] {
            assert!(is_refused(offsets, &[1, 7], &[1.0, 2.0], 1, offsets.len() - 1));
        }
        for times in [[1, 8], [1, 1]] {
            assert!(is_refused(&[0, 2], &times, &[1.0, 2.0], 1, 1));
        }
        for values in [&[1.0][..], &[1.0, 0.0], &[1.0, f64::NAN]] {
            assert!(is_refused(&[0, 2], &[1, 7], values, 1, 1));
        }
        assert!(is_refused(&[0, 2], &[1, 7], &[1.0, 2.0], 0, 1));
        assert!(is_refused(&[0, 2], &[1, 7], &[1.0, 2.0], 1, 2));
    }

    #[test]
    fn each_job_has_enough_non_zeros_in_the_segment_and_grades_its_own_streams() {
        let (n, count) = (1 << 13, 5);
        let times = (0..count * n).map(|at| (at % n) as u32).collect();
        let values: Vec<f64> = (0..count * n).map(|at| (at % (2 + at / n) + 1) as f64).collect();
        let (offsets, cycle) = ((0..=count).map(|i| i * n).collect(), (1, vec![true; count]));
        let streams = Unranked::new(offsets, times, &values, n, cycle).unwrap();
        let streams = streams.ranked(2, &mut Interrupt::never()).unwrap();
        assert!(streams.grades.iter().zip(&values).all(|(&grade, &x)| f64::from(grade) == x));
        assert_eq!(streams.jobs(0..5, n), [0..2, 2..4, 4..5]);
        assert_eq!(streams.jobs(0..5, n / 2), [0..4, 4..5]);
        assert_eq!(streams.jobs(1..4, n), [1..3, 3..4]);
        assert!(!streams.is_cyclic(0));
    }
}
