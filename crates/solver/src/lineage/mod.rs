//! A branch and bound for queries that are no conjunction, and for aggregates that are no sums.
//!
//! # One example
//!
//! ```text
//! SELECT * FROM patients p
//! WHERE age >= 60 OR EXISTS (SELECT * FROM labs WHERE patient = p.id AND level >= 9)
//! CONSTRAINT count(*) >= 3
//!
//! patient     a    b    c    d           lab        1   2   3   4
//! age        40   50   60   40           patient    a   a   b   d
//!                                        level      7   9   7   8
//! ```
//!
//! Patients a and c pass. `tests/lineage/example.rs` builds this problem, and checks each figure below.
//!
//! ## The lineage
//!
//! A [`Lineage`] holds every row that some candidate may return, with the condition under which it is
//! **present**. It has **layers**. The last is the rows that are judged, here the patients. An earlier one
//! holds **witnesses**, here the labs, which later ones refer to by **group**. A layer's condition is one
//! formula over **atoms**, each of which is true or false of each row:
//!
//! ```text
//! labs        test(level)                          a test compares the row's slot with an axis's choice
//! patients    test(age) OR total(labs) >= 1        a total adds up the present witnesses of the row's group
//! ```
//!
//! The choices are `age >=` 40, 50 or 60, and `level >=` 7, 8 or 9. A row's **slot** is the number of
//! choices that it passes: 1, 2, 3 and 1 for the ages.
//!
//! ## A region and its bounds
//!
//! Over a region an atom is sure, undecided or impossible, and so, by three-valued logic, is each row.
//! From there on all is as for a conjunction: the sure and the possible rows bound each aggregate, and
//! interval arithmetic gives a verdict.
//!
//! ```text
//! region                        sure labs   undecided   sure patients   undecided   count(*)   so
//! age 50 to 60, level 8 to 9    2           4           a c             b d         2 to 4     maybe
//! age 60,       level 9         2                       a c                         2          never
//! age 50 to 60, level 7 to 8    2 4         1 3         a c d           b           3 to 4     always
//! ```
//!
//! The nearest repair is `level >= 8`, at a distance of 1/9.
//!
//! ## Moving, not starting again
//!
//! Each thread keeps the [`bounds`] of one region, and *moves* them to the next. From the first region above
//! to the third, only the labs with a level of 7 or 8 flip. They change the totals of their groups, which
//! makes d sure, which adds 1 to the least count. So a move costs about as much as the rows that it changes,
//! and the [`search`] keeps moves short: it takes the nearest region, and stays within it for a while. Plain
//! counts do not even need the changes: they are read off the sets of rows, 64 rows at a time.
//!
//! To [`branch`], it traces a sample of the undecided rows back to the tests that leave them so, and splits
//! the axis that is most to blame. But first it settles which axes change at all, where the
//! [rules](crate::rules) turn on that. Of the many axes that can add a term, a region then varies one. The
//! tests of the others pass every row, and drop out of the formula.
//!
//! ## What a lineage cannot hold
//!
//! An axis such as a weight in `ORDER BY` is **enumerated**. For each **setting** of those axes, nearest
//! first, [`nested`] asks the caller for a lineage, and searches the other axes in it. The caller also has
//! the last word where a sum of floats is too near its threshold to tell how it will round.

mod alone;
mod bounds;
mod branch;
mod buckets;
mod judge;
mod listing;
mod model;
mod nested;
mod scan;
mod search;
mod totals;
mod visit;

#[cfg(test)]
pub use bounds::Rows;
pub use listing::each_setting;
pub use model::{Atom, Identities, Layer, Least, Lineage, NO_GROUP, Presence, Window};
pub use nested::{Instance, Nested, Runner, explain_nested, solve_nested};
pub use scan::Returned;
