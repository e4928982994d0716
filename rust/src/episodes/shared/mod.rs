//! What bursts and groups share.

pub mod spells;
