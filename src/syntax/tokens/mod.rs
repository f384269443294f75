//! A statement's text as tokens, and changes to it that keep its comments and spacing.

mod lexer;
mod list;
mod reserved;
mod splice;

pub use lexer::{Lexer, line_comments};
pub use list::{RECURSION, Tokens, list_too_long};
pub use reserved::portable_ident;
pub use splice::{Splice, apply, list_splices};
