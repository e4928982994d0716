//! The kernels of the calibrated method's three tests.
//!
//! `steps` serves the size test and `permutations` the whole-slice test. The rest is the rank test,
//! whose streams are stored by their non-zeros, so that a mostly empty one costs by those alone.
//! `scan` runs a `plan` over the `streams`. For each it takes the `ranks`, slides the `windows`
//! that the `bounds` allow, and scores the best by their `evidence`, corrected for `dependence`.
//!
//! `_search/calibrated/__init__.py` defines the terms *evidence*, *cost* and *score*.

mod bounds;
pub mod dependence;
mod evidence;
pub mod permutations;
pub mod plan;
mod ranks;
pub mod scan;
pub mod steps;
pub mod streams;
mod windows;
