//! The scans behind `tenseg.episodes`. Each file has a NumPy twin of the same name in
//! `python/tenseg/_episodes/`.

pub mod groups;
pub mod shared;
