//! The scans behind `tenseg.episodes`. Each file has a NumPy twin of the same name in
//! `python/tenseg/_episodes/`.

mod cycles;
pub mod peeling;
pub mod spells;
pub mod surprise;
