//! From a constrained query to its answer.

mod alternatives;
mod clock;
mod conjunction;
mod describe;
mod holdout;
mod nested;
mod outcome;
pub mod pipeline;
mod population;
