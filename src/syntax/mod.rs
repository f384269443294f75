//! Reads a statement. Nothing here knows a table or a type, but everything knows its place in the text.

mod conditions;
mod constrained;
mod constraint;
mod constraint_reader;
mod functions;
mod lexer;
pub mod nodes;
mod option_reader;
mod options;
mod other_constants;
pub mod probe;
mod rewrite;
mod script;
mod shape;
mod sites;
mod splice;
mod statement;
mod terms;
mod tokens;
mod vary;
mod walk;

pub use conditions::{MARKER, Marks};
pub use constrained::{Constrained, Explain};
pub use constraint::{Comparison, Constraint, Fragment, Grouping, Purpose, Requirement, Rule, Term};
pub use functions::{Function, Measure, is_aggregating, vocabulary};
pub use options::{Chosen, Direction, Distance, Entry, Judged, Method, Options};
pub use script::{Statements, statements};
pub use shape::unordered_limit;
pub use sites::Site;
pub use splice::{Splice, apply, list_splices};
pub use statement::Statement;
pub use terms::{Constant, Form, Predicate};
pub use tokens::Tokens;
pub use vary::{Alternatives, Given, Variation};
pub use walk::{Walker, walk_statement};
