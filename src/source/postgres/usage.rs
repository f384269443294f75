//! Which of a table's columns a statement may use, as far as its words tell before it is planned.

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use crate::syntax::Tokens;

/// The columns that a statement may use.
#[derive(Clone, Copy)]
pub enum Usage<'a> {
    All,
    /// Those whose names are among these tokens.
    Named(&'a Tokens<'a>),
}

impl<'a> Usage<'a> {
    pub fn of(tokens: &'a Tokens<'a>) -> Self {
        let outermost = |keyword| tokens.outermost(tokens.all()).find(|&at| tokens.keyword(at) == keyword);
        let is_query = matches!(tokens.keyword(0), Keyword::SELECT | Keyword::WITH | Keyword::EXPLAIN);
        // A constrained query's rows are counted, not shown, so its own `SELECT *` reads nothing.
        let idle_star = outermost(Keyword::CONSTRAINT).and(outermost(Keyword::SELECT)).map(|select| select + 1);
        let reaches_unnamed = |at: usize| match tokens.keyword(at) {
            Keyword::NATURAL | Keyword::TABLE => true,
            _ => (is_wildcard(tokens, at) && Some(at) != idle_star) || renames_columns(tokens, at),
        };
        if is_query && !tokens.all().any(reaches_unnamed) { Self::Named(tokens) } else { Self::All }
    }

    pub fn includes(self, column: &str) -> bool {
        match self {
            Self::All => true,
            Self::Named(tokens) => tokens.find(column).is_some(),
        }
    }
}

/// Whether there is a `*` that is neither a product nor in `count(*)`.
fn is_wildcard(tokens: &Tokens, at: usize) -> bool {
    let Some(before) = at.checked_sub(1).filter(|_| *tokens.token(at) == Token::Mul) else { return false };
    matches!(tokens.keyword(before), Keyword::SELECT | Keyword::DISTINCT | Keyword::ALL)
        || matches!(tokens.token(before), Token::Comma | Token::Period)
        || tokens.keyword(at + 1) == Keyword::FROM
        || *tokens.token(at + 1) == Token::Comma
}

/// Whether there is an alias with a list, as in `people AS p (a, b)` or `people p (a, b)`.
fn renames_columns(tokens: &Tokens, at: usize) -> bool {
    let is_name = |at| matches!(tokens.token(at), Token::Word(_)) && tokens.keyword(at) == Keyword::NoKeyword;
    (tokens.keyword(at) == Keyword::AS || is_name(at)) && is_name(at + 1) && *tokens.token(at + 2) == Token::LParen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_used_if_it_is_named_or_a_wildcard_may_reach_it() {
        for (sql, is_used) in [
            ("SELECT id * 2, count(*) FROM t", false),
            ("SELECT * FROM t WHERE id > 1 CONSTRAINT count(*) > 2", false),
            ("SELECT * FROM t WHERE id > 1 CONSTRAINT sum(PAY) > 2", true),
            ("SELECT DISTINCT * FROM t WHERE id > 1 CONSTRAINT count(*) > 2", true),
            ("SELECT * FROM t", true),
            ("SELECT id, t.* FROM t", true),
            ("SELECT b FROM t AS u (a, b)", true),
            ("SELECT id FROM t NATURAL JOIN u", true),
            ("COPY t TO 'out.csv'", true),
        ] {
            assert_eq!(Usage::of(&Tokens::new(sql, None).unwrap()).includes("pay"), is_used, "{sql}");
        }
    }
}
