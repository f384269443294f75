//! The search for repairs. It knows ranks, sums and distances, and nothing of SQL, Arrow or I/O.
//!
//! An [`Index`] holds the relation, a [`Space`] the candidate queries, and a [`Condition`] the
//! constraint. A [`Problem`] joins the three and is what every algorithm solves.

mod auto;
mod best;
mod bounds;
mod constraint;
mod cost;
mod explain;
mod index;
mod judge;
mod paper;
mod problem;
mod region;
mod score;
mod space;
#[cfg(test)]
mod tests;
mod watch;

pub use constraint::{Comparator, Condition, Exact, Expr, Operator, Totals, Value};
pub use cost::{COST_ERROR, Tariff, float_cost};
pub use explain::{Alone, explain};
pub use index::{Amounts, BLOCK, Batch, Definition, Index, Input, Keys, Scale, Shape, float_key};
pub use judge::{Judge, Outcome};
pub use problem::{Algorithm, Goal, Problem, Solution};
pub use space::{Axis, Candidate, List, Move, Pick, Scalar, Space, Test};
#[cfg(test)]
pub use tests::seeds;
pub use watch::{Halt, Monitor, Watch};
