//! Spells a name so that DataFusion, DuckDB and PostgreSQL all read it alike.

use datafusion::sql::sqlparser::ast::{Expr, Ident};

use super::list::Tokens;

/// The words that PostgreSQL or DuckDB does not take for a column's name.
const RESERVED: &str = "all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by \
    case cast check collate collation column concurrently constraint create cross default deferrable desc describe \
    distinct do else end except false fetch for foreign freeze from full glob grant group having ilike in initially \
    inner intersect into is isnull join lambda lateral leading left like limit localtime localtimestamp natural not \
    notnull null offset on only or order outer overlaps pivot pivot_longer pivot_wider placing positional primary \
    qualify references returning right select semi session_user show similar some summarize symmetric system_user \
    table tablesample then to trailing true union unique unpack unpivot user using variadic verbose when where window with";

/// In quotes, unless it is a lowercase word that means nothing else.
pub fn portable_ident(name: &str) -> Ident {
    let is_read_as_name = || {
        let comparison = format!("{name} >= 0");
        let parsed = Tokens::new(&comparison, None).and_then(|tokens| tokens.expression(tokens.all()));
        matches!(parsed, Ok(Expr::BinaryOp { left, .. }) if matches!(*left, Expr::Identifier(_)))
    };
    let is_plain = name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
        && !name.starts_with("current_")
        && !RESERVED.split_whitespace().any(|word| word == name)
        && is_read_as_name();
    if is_plain { Ident::new(name) } else { Ident::with_quote('"', name) }
}
