//! Reads a statement. Nothing here knows a table or a type, but everything knows its place in the text.

mod combinations;
mod constrained;
mod constraint;
mod flatten;
mod marks;
mod options;
mod query;
mod script;
mod statement;
mod tokens;
mod tree;

pub use constrained::{Constrained, Explain};
pub use constraint::{Comparison, Constraint, Fragment, Grouping, Objective, Purpose, Requirement, Rule, Term};
pub use marks::{Marks, TermMark};
pub use options::{
    Alternatives, Choice, Chosen, Direction, Distance, Entry, Feature, Given, Holdout, Judged, Method, OptionName,
    Options, Role, Variation,
};
pub use query::{Constant, FixedBy, Form, Predicate, Site, mentions, names_of, unordered_limit};
pub use script::{Statements, statements};
pub use statement::{Statement, vocabulary};
pub use tokens::{Splice, Tokens, apply, line_comments, list_splices, portable_ident};
pub use tree::{
    Function, MARKER, Measure, Walker, any, comparator, has_groups, is_aggregating, is_measure, nodes, probe, walk,
    walk_statement,
};
