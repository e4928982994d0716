//! What more than one kind of episode needs.

pub mod numbering;
pub mod services;
pub mod spells;
