//! The search core of tenseg. It works on plain slices; only `python` knows about Python.

pub mod calibrated;
pub mod episodes;
pub mod interrupt;
mod prefetch;
pub mod published;
#[cfg(feature = "python")]
mod python;
pub mod tensor;
pub mod texts;
mod threads;
