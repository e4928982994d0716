//! The search for groups.

mod cycles;
pub mod peeling;
pub mod surprise;
