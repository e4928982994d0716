//! Many series over the same times, in compressed sparse rows.

pub struct Streams {
    offsets: Vec<usize>,
    times: Vec<u32>,
    values: Vec<f64>,
    pub n_times: usize,
    /// The length of a known cycle, or 1.
    pub period: usize,
    cyclic: Vec<bool>,
}

impl Streams {
    pub fn new(
        offsets: Vec<usize>,
        times: Vec<u32>,
        values: Vec<f64>,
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
        Ok(Self { offsets, times, values, n_times, period, cyclic })
    }

    pub fn n_streams(&self) -> usize {
        self.offsets.len() - 1
    }

    /// One stream's non-zeros in `[start, end)`.
    pub fn between(&self, stream: usize, start: usize, end: usize) -> (&[u32], &[f64]) {
        let row = self.offsets[stream]..self.offsets[stream + 1];
        let times = &self.times[row.clone()];
        let [first, last] = [start, end].map(|at| times.partition_point(|&t| (t as usize) < at));
        (&times[first..last], &self.values[row][first..last])
    }

    /// Whether the stream is ranked within each phase of the cycle.
    pub fn is_cyclic(&self, stream: usize) -> bool {
        self.period > 1 && self.cyclic[stream]
    }

    /// Ranges of streams with enough non-zeros each to be worth handing to a thread.
    pub fn jobs(&self, length: usize) -> Vec<std::ops::Range<usize>> {
        let size = (1 << 14) * (self.n_times / length.max(1)).max(1);
        let (mut jobs, mut first) = (Vec::new(), 0);
        for last in 1..=self.n_streams() {
            if self.offsets[last] - self.offsets[first] >= size || last == self.n_streams() {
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
        let streams =
            Streams::new(vec![0, 3], vec![1, 4, 6], vec![1.0, 2.0, 3.0], 8, (1, vec![false]))
                .unwrap();
        assert_eq!(streams.between(0, 2, 6), (&[4][..], &[2.0][..]));
        assert!(Streams::new(vec![0, 2], vec![4, 1], vec![1.0, 2.0], 8, (1, vec![false])).is_err());
    }
}
