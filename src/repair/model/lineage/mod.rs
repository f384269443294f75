//! The rows of a query of any shape.
//!
//! The solver searches a lineage, which the [`tracer`] fetches. A predicate that cannot be in one is **enumerated**,
//! as is every `$name`: the [`supplier`] has another lineage fetched for each of its values. The figures in an answer
//! do not come from that search. Each query that is shown is run as it is printed.

mod supplier;
mod traced;
mod tracer;

pub use traced::LazyTracer;
pub use tracer::Tracer;
