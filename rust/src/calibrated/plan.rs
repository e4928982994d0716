//! The tests that a scan is asked to make. `_search/calibrated/plan.py` chooses them.

/// The tests of one segment. Their positions count from its start.
pub struct Plan {
    pub start: usize,
    pub end: usize,
    /// Each window is tested against the rest of the segment.
    pub windows: Vec<Slide>,
    /// Two adjacent windows, as one of twice the length. The second is tested against the first.
    pub pairs: Vec<Slide>,
    /// Tests whose estimated score is no higher than this are skipped.
    pub floor: f64,
    /// How many of the best estimates to compute exactly.
    pub keep: usize,
}

/// Windows of one length that start at `first`, `first + stride`… up to `last`.
#[derive(Clone, Copy)]
pub struct Slide {
    pub length: usize,
    pub first: usize,
    pub last: usize,
    pub stride: usize,
    /// The log of each test's Bonferroni factor.
    pub cost: f64,
}
