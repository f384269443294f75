//! One test of one candidate.
//!
//! [`inference`] asks how often the constraint fails among [`replicates`] of the candidate's totals, in which each row has a
//! random weight. That is the Bayesian bootstrap (Rubin). It would see no risk in a rate of 0 in 3, so each rate gets one
//! more row, the **unseen row**. The [`support`](super::support) lists what that row may be, and the [`envelope`] takes
//! the worst. For a share that gives Clopper and Pearson's interval, for a mean Gaffke's, and for a difference of two
//! rates the melded interval of Fay, Proschan and Brittain.

mod envelope;
mod inference;
mod replicates;
mod variates;
mod ways;

pub use replicates::Replicates;
