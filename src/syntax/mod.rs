//! Reads a statement. Nothing here knows a table or a type, but everything knows its place in the text.

mod constraint;
mod edit;
mod functions;
mod lexer;
pub mod nodes;
mod options;
mod rewrite;
mod script;
mod shape;
mod statement;
mod terms;
mod tokens;
mod walk;

pub use constraint::{Comparison, Constraint, Fragment, Requirement, Rule, Term};
pub use edit::{Edit, apply, list_edits};
pub use functions::{Function, MEASURES, Measure, vocabulary};
pub use options::{ColumnName, Direction, Distance, Options};
pub use script::{Statements, statements};
pub use statement::{Constrained, Explain, Statement};
pub use terms::{Constant, Form, Predicate};
pub use tokens::Tokens;
pub use walk::{Walker, walk_statement};
