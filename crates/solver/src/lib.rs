//! The search for repairs. It knows ranks, sums and distances, and nothing of SQL, Arrow or I/O.
//!
//! An [`Index`] holds the relation, a [`Space`] the candidate queries, and a [`Condition`] the
//! constraint. A [`Problem`] joins the three and is what every algorithm solves.

mod auto;
mod best;
mod bounds;
mod budget;
mod constraint;
mod cost;
mod exact;
mod explain;
mod index;
mod paper;
mod problem;
mod region;
mod score;
mod space;
#[cfg(test)]
mod tests;

pub use budget::{Budget, Halt, Monitor};
pub use constraint::{Comparator, Condition, Exact, Expr, Number, Operator, Totals};
pub use cost::{COST_ERROR, Tariff, float_cost};
pub use exact::{Evaluation, ExactEvaluator};
pub use explain::{Alone, explain};
pub use index::{Amounts, BLOCK, Batch, Definition, Index, Input, Keys, Scale, TreeShape, float_key};
pub use problem::{Algorithm, Goal, Problem, Solution};
pub use space::{Axis, Candidate, List, Move, Pick, RankTest, Scalar, Space};
