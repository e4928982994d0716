//! The kernels of the calibrated method's three tests.
//!
//! `steps` serves the size test and `permutations` the whole-slice test. The rest is the rank test,
//! whose streams are stored by their non-zeros, so that a mostly empty one costs by those alone.

pub mod dependence;
mod evidence;
pub mod permutations;
mod ranks;
pub mod scan;
pub mod steps;
pub mod streams;
mod windows;
