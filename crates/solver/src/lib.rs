//! The search behind sqlmend: a **branch and bound** that finds the nearest filters whose rows meet a
//! constraint. It knows ranks, sums and distances, and nothing of SQL, Arrow or I/O.
//!
//! # One example
//!
//! ```text
//! WHERE x >= 30 AND y >= 3  CONSTRAINT count(*) >= 3
//!
//! row         a   b   c   d   e   f
//! x          10  20  20  30  40  40
//! y           3   2   3   1   3   2
//! rank of x   0   1   1   2   3   3
//! rank of y   2   1   2   0   2   1
//! ```
//!
//! Only row e passes. Both predicates are **thresholds**: they compare by order, so a lower constant is
//! **looser** and admits more rows, and a higher one is **tighter**. `tests/example.rs` builds this
//! problem, and checks each figure below.
//!
//! ## The index
//!
//! The [`Index`] replaces each value by its **rank** among its column's distinct values, so `x >= 30`
//! becomes `rank >= 2`. Beside its ranks a row has **counters**: whole numbers from which the
//! aggregates are added up. Here there is one, a 1 for `count(*)`. A **cell** is a row, or several that
//! no predicate tells apart and whose counters have been added.
//!
//! ## The space
//!
//! The [`Space`] has an **axis** for each predicate. An axis lists the **choices** of constant, each
//! with the **cost** of moving there. The caller sets the costs; here they are the change over the old
//! constant, so 30 to 20 costs 10/30. (An `IN` list has too many **forms** to list. Its form is the set
//! of values that it **toggles**, in or out.) A [`Candidate`] takes one choice or form on each axis,
//! and its **distance** is the sum of their costs. One that meets the constraint is a **repair**.
//!
//! ```text
//! x >=    10    20    30    40          y >=    1     2     3
//! cost   2/3   1/3     0   1/3          cost   2/3   1/3    0
//! ```
//!
//! ## A region and its bounds
//!
//! A **region** is a range of choices on each axis. A cell is **sure** in it if every candidate returns
//! the cell, **possible** if some do, and **undecided** if it is possible but not sure. Counters only
//! grow with more cells, so every total lies between the sure cells' and the possible cells'. Interval
//! arithmetic then says if the constraint holds always, never or maybe.
//!
//! ```text
//! region                    sure    undecided   count(*)   so
//! x 30 to 40, y 1 to 2      e f     d           2 to 3     maybe: branch, into smaller regions
//! x 30 to 40, y 2 to 3      e       f           1 to 2     never: prune it
//! x 10 to 20, y 1 to 2      b c e f a d         4 to 6     always: it is solved
//! ```
//!
//! A solved region's nearest candidates become **incumbents**, the best repairs so far. Once there are
//! k, the last is the **cutoff**, and whatever lies beyond it is pruned unseen. The **queue** holds
//! the regions that are left, nearest first. When it is empty the incumbents are proved.
//!
//! ## The summed-area table
//!
//! One pass over the cells can bound many regions. A **grid** cuts each axis into **slabs**, and so a
//! region into **boxes**. A cell that passes a threshold passes every looser one. So it is added only
//! to the tightest box that it passes, and running sums along each axis carry it to the looser ones.
//!
//! ```text
//!            positions        each cell once     sums along x      then along y
//!     y >=    1   2   3          1   2   3          1   2   3         1   2   3
//!
//! x >= 10     0   1   2          .   .   a          1   2   3         6   5   3
//! x >= 20     3   4   5          .   b   c          1   2   2         5   4   2
//! x >= 30     6   7   8          d   .   .          1   1   1         3   2   1
//! x >= 40     9  10  11          .   f   e          0   1   1         2   2   1
//!
//! position = 3 * slab of x + 1 * slab of y          the sums run upwards, then leftwards
//!            ^ x's stride    ^ y's stride
//! ```
//!
//! Row b has `x = 20` and `y = 2`, so it goes to position 3 * 1 + 1 = 4. The last table is `count(*)`
//! for every candidate. Three repairs tie at the least distance, 2/3. The first is
//! `x >= 30 AND y >= 1`, as it changes the first predicate least.
//!
//! Here a slab is one choice, and the table is exact. A wider slab has a loosest and a tightest choice,
//! so a cell is added twice: where it is possible, and where it is sure.
//!
//! ## Many thresholds
//!
//! A grid over twelve thresholds has two slabs on each, and decides little. So with seven or more, a region first
//! meets a **Lagrangian relaxation** of the constraint's linear inequalities, and a local search sets the cutoff.
//! `model/index/wide/mod.rs` explains it.
//!
//! ## The objective
//!
//! Candidates are ranked by a **score**, then by distance, then by a fixed order of ties. The
//! [`Objective`] says what the score is: nothing, the share of rows that change, or any expression. It
//! bounds the score over a region, and gives its exact value for a candidate.
//!
//! ## Simple repairs
//!
//! A [`Goal`] can also turn a repair down for what it changes. The nearest five here are:
//!
//! ```text
//! x >=   y >=   distance   changes   max_changes = 1   minimal   diverse
//!  30     1       2/3        y            yes            yes       yes
//!  20     2       2/3      x y                           yes
//!  10     3       2/3      x              yes            yes       yes
//!  20     1        1       x y
//!  10     2        1       x y
//! ```
//!
//! `diverse` leaves out the second, as the first comes earlier and changes only y, which it changes too.
//! A predicate may also have several axes, such as one that moves its constant and one that drops it
//! ([`Space::with_predicates`]). Those **clash**: at most one may change. So do two that
//! [exclude](Space::excluding) each other.
//!
//! What any of these **rules** turns down, it still turns down with a further change. So the cutoff
//! tests only a region's **floor**, the least change on each axis. Where the rules turn on whether an
//! axis changes at all, the search branches on just that. Under `diverse`, and where axes clash,
//! it looks at single changes and at pairs before the rest, so that it has those to show if its time
//! runs out.
//!
//! ## Why the answers are exact
//!
//! Bounds are floats that round outwards. What they leave open when no cell is undecided goes to the
//! [`ExactEvaluator`], which works in rationals. So do distances that are too close for floats to
//! order.
//!
//! ## Queries of other shapes
//!
//! The index needs a conjunction, and aggregates that a tally gives. For `OR`, `EXISTS`, `HAVING`, a median
//! and the like, [`solve_nested`] reads a [`Lineage`], which gives each row a formula of its own.
//! `lineage/mod.rs` teaches it. An axis that even a lineage cannot hold is **enumerated**: each **setting**
//! of those axes gets a lineage of its own.
//!
//! # One search, two models
//!
//! The queue, the threads, the incumbents and the timetable of heuristics are the same for every query. Only
//! a **model** knows the rows: it visits a region, and guesses repairs.
//!
//! ```text
//! solve --------------------------------------------------> the index's model ---+
//!                                                            ^                   |
//! solve_nested --> each setting --> its lineage --+-- a conjunction of sums      +--> search
//!                                                 |                              |
//!                                                 +-------> the lineage's model -+
//! ```
//!
//! The model is chosen once the lineage is known, as the index's bounds are far stronger. So a conjunction
//! gets them however its SQL was written. If its constraint also has a **statistic**, an aggregate that no
//! tally gives, the index still bounds the sums, and the lineage checks the statistic on what those leave.
//!
//! # Where things go
//!
//! Each module uses only those above it. "The paper" is *Efficient Query Repair for Aggregate
//! Constraints* by Algarni, Glavic, Lee and Chapman (arXiv 2511.00826), which poses the problem and
//! solves it on a kd-tree of the rows.
//!
//! | Module | Its job |
//! |---|---|
//! | `constraint`, `score`, `tuning`, `budget` | exact numbers and conditions; limits on time and memory |
//! | `index` | ranks, counters and aggregates, and the paper's kd-tree |
//! | `space` | axes and their predicates, candidates, their order, and regions |
//! | `interval` | compiles a constraint to interval arithmetic |
//! | `exact` | the last word on a candidate of an index |
//! | `goal` | which repairs are wanted, the best so far, and what those rule out |
//! | `lineage` | the rows of a query of any shape, and what one candidate makes of them |
//! | `search` | the branch and bound: one queue, one scheduler, one timetable, over the trait `Model` |
//! | `model` | the ways to bound, `index` and `lineage`; the `choice` between them; `enumerated` axes |
//! | `paper` | the published algorithms that `search` is measured against |
//! | `solve`, `explain` | the entries: the nearest repairs, and why there is none |
//! | `sampling` | repairs that hold of the population behind the rows |
//!
//! - **A new bound** for an index is a file in `model/index/bound`, and a line in the list in its `mod.rs`,
//!   which says where in the order it belongs. It is one function, which looks at a region and returns an
//!   outcome such as pruned or solved.
//! - **A new branching rule** is a file in `model/index/branch`, and **a new primal heuristic**, which
//!   guesses repairs to set the cutoff early, is one in `model/index/heuristic`. Each has such a list.
//! - **A new way to bound** a kind of query implements `search::Model`, and `model/choice.rs` picks it.
//! - **A new rule** on what a repair changes goes in `goal/rules.rs`, and every algorithm then keeps to it.
//! - **A new aggregate** that is arithmetic on sums, as `avg` is, needs nothing here: the caller writes
//!   it as an [`Expr`]. Any other is a [`Definition`]. It gets its counters in `index/build.rs`, its
//!   exact value in `index/aggregate.rs`, and its interval in `interval/compile.rs`. In
//!   `interval/linear.rs` it says whether it is a sum. A statistic gets its exact value in
//!   `lineage/totals.rs`, and its interval in `model/lineage/bounds/measures`.
//!
//! `tests` holds every algorithm and bound to an oracle that tries each candidate on each row.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod budget;
mod constraint;
mod exact;
mod explain;
mod goal;
mod index;
mod interval;
mod lineage;
mod model;
mod paper;
mod sampling;
mod score;
mod search;
mod solve;
mod space;
#[cfg(test)]
mod tests;
mod tuning;

pub use budget::{Budget, Halt, Monitor};
pub use constraint::{Comparator, Condition, Exact, Expr, Number, Operator, Totals};
pub use exact::{Evaluation, ExactEvaluator};
pub use explain::{Alone, Explanation, Miss, explain, explain_nested};
pub use goal::{Goal, Objective};
pub use index::{Amounts, BLOCK, Batch, Definition, Index, Input, Keys, Scale, TreeShape, float_key, levels};
pub use lineage::{Atom, Identities, Layer, Least, Lineage, NO_GROUP, Presence, Returned, Window};
pub use model::enumerated::{Instance, Nested, Runner, each_setting};
pub use model::index::Problem;
pub use sampling::{Certificate, Claim, Part, Replicates, Sample, Source, Summand, Support, certify, shortage};
pub use search::{BoundCounts, Halted, Solution};
pub use solve::{Algorithm, solve, solve_nested};
pub use space::{Axis, COST_ERROR, Candidate, List, Move, Pick, RankTest, Scalar, Space, Tariff, float_cost};
