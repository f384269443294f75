//! Gives a constrained query's names their tables, and decides what a repair may change and which rows are judged.

mod binding;
mod conjunction;
mod constraint;
mod flow;
mod judged;
mod nested;
mod predicates;
mod route;
mod trace;
mod value_queries;
mod volatile;

pub use binding::{Binding, Nesting, Shape};
pub use conjunction::TextTest;
pub use constraint::{
    AggregateKind, Amount, Argument, Call, Facts, Formula, GroupValues, Groups, Rows, Scalar, Total, plan_scalar,
    summands,
};
pub use flow::{Cover, Movable, SiteSet, unmarked};
pub use judged::JudgedRows;
pub use predicates::{Addition, Edit, EditKind, Held, NameOptions, Remedy, Repairable};
pub use route::{bind, bind_to_trace};
pub use trace::{AtomPlan, LeastPlan, Summand, Tracing, Untraceable, trace};
pub use value_queries::{ValueQueries, ValueQuery};
pub use volatile::refuse_volatile;
