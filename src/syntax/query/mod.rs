//! Where a query's terms, joins and constants stand.

mod joins;
mod other_constants;
pub mod shape;
mod sites;
mod terms;
mod where_clause;

pub use joins::{Gap, InnerJoin, make_outer, names_of};
pub use shape::unordered_limit;
pub use sites::{Site, Sites, mentions};
pub use terms::{Constant, FixedBy, Form, Predicate, WhereTerm, where_terms};
pub use where_clause::WhereClause;
