//! Reads a statement. Nothing here knows a table or a type, but everything knows its place in the text.

mod constraint;
mod lexer;
mod options;
mod rewrite;
mod script;
mod shape;
mod statement;
mod terms;
mod tokens;
mod walk;

pub use constraint::{
    Comparison, Constraint, Fragment, Function, MEASURES, Measure, Requirement, Rule, Term, vocabulary,
};
pub use options::{ColumnName, Direction, Distance, Options};
pub use rewrite::{Edit, apply, list_edits};
pub use script::{Statements, statements};
pub use statement::{Constrained, Statement};
pub use terms::{Constant, Form, Predicate};
pub use tokens::Tokens;
pub use walk::{Walker, walk_statement};
