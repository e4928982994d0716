//! The scans behind `tenseg.episodes`. `python/tenseg/_episodes/` has their NumPy references.

mod cycles;
pub mod peeling;
pub mod spells;
pub mod surprise;
