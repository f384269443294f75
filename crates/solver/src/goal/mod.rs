//! Which repairs are [`wanted`], and what those that have been found leave to look for.
//!
//! The [`objective`] ranks candidates, and the [`rules`] turn some down for what they change. The [`incumbents`] are the
//! best repairs so far. They set the [`cutoff`], which for a frontier is a [`staircase`].

mod cutoff;
mod incumbents;
mod objective;
mod rules;
mod staircase;
mod wanted;

pub use cutoff::{Cutoff, radius_before};
pub use incumbents::Incumbents;
#[cfg(test)]
pub use objective::rounded;
pub use objective::{Objective, ScoreBound, ScoreRegisters, Turnover};
pub use wanted::Goal;
