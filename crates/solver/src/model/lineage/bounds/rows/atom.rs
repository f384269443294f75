//! The rows of which one atom holds.

use super::test::Test;
use super::total::Total;
use crate::model::lineage::bounds::bits::Bits;
use crate::space::Bracket;

/// The rows of which one atom holds.
#[derive(Clone)]
pub struct AtomBounds<'a> {
    pub source: Source<'a>,
    pub holds: Bracket<Bits>,
    /// Whether the last move changed each side.
    pub has_changed: Bracket<bool>,
    /// Its truth, if that is known to be the same for every row and candidate.
    pub constant: Option<bool>,
}

/// What moves an atom's rows.
#[derive(Clone)]
pub enum Source<'a> {
    Flag,
    Test(Test<'a>),
    Total(Total<'a>),
}
