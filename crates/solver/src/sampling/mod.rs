//! Treats the rows as a random sample, and the constraint as a claim about the population.
//!
//! A search picks the candidate that luck has favoured, so a margin on the same rows is not enough. Instead the
//! [`sample`] is split. A third is searched, with the bounds drawn in by a rising [`margin`], and [`certify`] tests those
//! repairs on the other two thirds, the safest first. That is the **fallback procedure** (Wiens): each test has a
//! share of the risk, and one that passes hands its share on. Each test is a [`bootstrap`].

mod bootstrap;
mod certify;
mod floats;
mod margin;
mod sample;
mod source;
mod strata;
mod support;

pub use bootstrap::Replicates;
pub use certify::{Certificate, Claim, certify, shortage};
pub use sample::{Part, Sample};
pub use source::Source;
pub use support::{Summand, Support};
