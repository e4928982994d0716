//! The scans behind `tenseg.episodes` and `tenseg.flows`. Each file has a twin of the same name in
//! `python/tenseg/_episodes/`.

pub mod flows;
pub mod groups;
pub mod shared;
