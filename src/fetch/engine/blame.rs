//! Finds the expression that made the relation's query fail.

use datafusion::logical_expr::{Expr, LogicalPlan, lit};

use super::plans::project;
use super::run::Engine;
use crate::bind::Rows;
use crate::error::{Error, Span};
use crate::syntax::Constrained;

/// An expression of the user's, and where it stands.
pub type Suspect = (Expr, Span);

pub fn constraint_suspects<'a>(statement: &'a Constrained, rows: &'a Rows) -> impl Iterator<Item = Suspect> + 'a {
    rows.all.iter().zip(&statement.constraint.rows).map(|(row, fragment)| (row.expr.clone(), fragment.span.clone()))
}

/// Names the expression that failed on a row of `relation`, by evaluating one at a time.
pub async fn blame(engine: &Engine<'_>, error: Error, relation: &LogicalPlan, mut suspects: Vec<Suspect>) -> Error {
    let failure = async |expr: Expr| engine.try_run(project(relation, vec![expr])).await.err();
    suspects.retain(|(expr, _)| !matches!(expr, Expr::Column(_)));
    if error.is_about_resources() || suspects.is_empty() || failure(lit(true)).await.is_some() {
        return error;
    }
    for (expr, span) in suspects {
        if failure(expr).await.is_some_and(|failure| !failure.is_about_resources()) {
            let text = crate::text::one_line(&engine.planner.tokens.text[span.clone()]);
            let cause = error.message();
            let blamed = Error::new(format!("`{text}` fails on a row of the relation: {cause}"))
                .at(span)
                .with_help("a repair may admit any row that the fixed terms do, so it is evaluated on all of them");
            let remedy = error.help().first().map_or("keep such rows from it with nullif or TRY_CAST", String::as_str);
            return blamed.with_help(remedy);
        }
    }
    error
}
