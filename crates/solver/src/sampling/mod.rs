//! Treats the rows as a random sample, and the constraint as a claim about the population.
//!
//! A search picks the candidate that luck has favoured, so a margin on the same rows is not enough. Instead the
//! [`sample`] is split. A third is searched, with the bounds drawn in by a rising [`margin`], and [`certify`] tests those
//! repairs on the other two thirds, the safest first. That is the **fallback procedure** (Wiens): each test has a
//! share of the risk, and one that passes hands its share on.
//!
//! One test, in [`inference`], asks how often the constraint fails among [`replicates`] of the candidate's totals, in which
//! each row has a random weight. That is the Bayesian bootstrap (Rubin). It would see no risk in a rate of 0 in 3, so each
//! rate gets one more row, the **unseen row**. The [`support`] lists what that row may be, and the [`envelope`] takes the
//! worst. For a share that gives Clopper and Pearson's interval, for a mean Gaffke's, and for a difference of two rates
//! the melded interval of Fay, Proschan and Brittain.

mod certify;
mod envelope;
mod floats;
mod inference;
mod margin;
mod replicates;
mod sample;
mod source;
mod strata;
mod support;
mod variates;
mod ways;

pub use certify::{Certificate, Claim, certify, shortage};
pub use replicates::Replicates;
pub use sample::{Part, Sample};
pub use source::Source;
pub use support::{Summand, Support};
