//! One thing in words: a number, a piece of SQL, a term of the constraint, or a change.

pub mod alterations;
pub mod constraint;
pub mod figures;
pub mod words;
