//! The calibrated search: rank tests of windows against the rest of a segment, over many streams.
//!
//! Streams are stored by their non-zeros, and a mostly empty one costs by those alone.

pub mod dependence;
mod evidence;
mod ranks;
pub mod scan;
pub mod streams;
mod windows;
