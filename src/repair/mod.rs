//! From a constrained query to its answer.
//!
//! A statement is bound once, as a [`Prepared`]. Each thing that is then asked of it is a [`job`], with a [`clock`]:
//!
//! ```text
//! list the candidates → judge the original → search → diagnose → certify → describe → illustrate
//!          ↑                                    |
//!          +-- none is a repair: list more -----+
//! ```
//!
//! [`search`] takes every query through those steps. What depends on its shape is behind the two traits of [`model`].

mod alternatives;
mod candidates;
mod clock;
mod describe;
mod holdout;
mod job;
mod model;
mod outcome;
mod prepared;
mod search;

pub use clock::Clock;
pub use prepared::{Prepared, Wishes};
