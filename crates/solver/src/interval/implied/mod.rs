//! The few inequalities that a constraint implies, on which a Lagrangian relaxation works.
//!
//! [`mod@derive`] cuts each comparison into [`pieces`], and makes an [`inequality`] of those that matter the most.

mod derive;
mod inequality;
mod pieces;

pub use derive::Implied;
pub use inequality::{Halfspace, Inequality};
