//! Walks, recognises and makes nodes of sqlparser's tree.

mod conditions;
mod functions;
pub mod nodes;
pub mod probe;
pub mod rewrite;
mod walk;

pub use conditions::{
    MARKER, and_terms, array_items, comparator, compare, has_subquery, is_condition, site_marker, varies,
};
pub use functions::{
    AGGREGATES, Function, GROUP_EXTREMES, MEASURES, Measure, QUANTILES, SELECTORS, function_name, functions,
    has_groups, is_aggregating, is_measure,
};
pub use rewrite::{ConstraintArithmetic, Floats};
pub use walk::{Walker, any, each_expr, each_outer_expr, walk, walk_statement};
