//! The rows of a query of any shape, each with the condition under which it is returned.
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
//! A [`scan`] gives what one candidate returns, and a [`Judge`] says whether that is a repair. The
//! [model](crate::model::lineage) goes on with this example, and bounds whole regions. A lineage that is only an `AND`
//! of tests is a [`Conjunction`], and can have an index.

mod buckets;
mod conjunction;
mod judge;
mod layers;
mod sampled;
mod scan;
mod totals;

pub use buckets::Buckets;
pub use conjunction::Conjunction;
pub use judge::Judge;
pub use layers::{Atom, Identities, Layer, Least, Lineage, NO_GROUP, Presence, Span, Window};
pub use scan::Returned;
pub use totals::group_numbers;
