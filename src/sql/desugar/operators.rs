//! Operators and short forms to which DataFusion gives another meaning than SQL does.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, Select, SelectFlavor, SelectItem, UnaryOperator, Value,
};

use crate::error::{Error, Result};
use crate::syntax::nodes::{binary, call, take};
use crate::syntax::{Tokens, Walker, probe, walk_statement};

pub fn rewrite(statement: &mut Statement, tokens: &Tokens) -> Result<()> {
    let mut operators = Operators { tokens, error: None };
    walk_statement(statement, &mut operators);
    operators.error.map_or(Ok(()), Err)
}

/// Rewrites each such form that it visits.
struct Operators<'a> {
    tokens: &'a Tokens<'a>,
    error: Option<Error>,
}

impl Walker for Operators<'_> {
    /// `FROM t` by itself has all of its columns. DataFusion would give it none.
    fn select(&mut self, select: &mut Select) {
        if select.flavor == SelectFlavor::FromFirstNoSelect {
            select.flavor = SelectFlavor::Standard;
            select.projection = vec![SelectItem::Wildcard(Default::default())];
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        let comparisons = match expr {
            Expr::AnyOp { left, compare_op, right, .. } if let Expr::Array(array) = &**right => {
                balanced(array.elem.iter().map(compared(left, compare_op)).collect(), &BinaryOperator::Or)
                    .or(Some(Expr::value(Value::Boolean(false))))
            }
            Expr::AllOp { left, compare_op, right } if let Expr::Array(array) = &**right => {
                balanced(array.elem.iter().map(compared(left, compare_op)).collect(), &BinaryOperator::And)
            }
            _ => None,
        };
        if let Some(comparisons) = comparisons {
            *expr = comparisons;
        }
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        let replacement = match expr {
            Expr::BinaryOp { left, op, right } if let Some(is_negated) = Tokens::distinctness(op) => {
                let [left, right] = [left, right].map(|side| Box::new(take(side)));
                Some(if is_negated { Expr::IsNotDistinctFrom(left, right) } else { Expr::IsDistinctFrom(left, right) })
            }
            // DataFusion plans the elements as if they stood in no query, and so finds no outer column or CTE.
            Expr::Array(array) if array.elem.iter().any(|element| !matches!(element, Expr::Value(_))) => {
                Some(call("make_array", std::mem::take(&mut array.elem)))
            }
            // DataFusion's `ANY` of any other array is false where it should be NULL. Its `ALL` is right.
            Expr::AnyOp { left, compare_op, right, .. } if !matches!(**right, Expr::Subquery(_)) => {
                opposite(compare_op).map(|compare_op| {
                    not(Expr::AllOp { left: Box::new(take(left)), compare_op, right: Box::new(take(right)) })
                })
            }
            // Each row of the subquery says whether it is the same.
            Expr::InSubquery { expr: subject, subquery, .. } if let Expr::Tuple(values) = &**subject => {
                let names: Vec<Ident> =
                    (0..values.len()).map(|at| Ident::with_quote('"', format!("#field{at}"))).collect();
                let same = values
                    .iter()
                    .zip(&names)
                    .map(|(value, name)| binary(value.clone(), BinaryOperator::Eq, Expr::Identifier(name.clone())));
                let same = balanced(same.collect(), &BinaryOperator::And).into_iter().collect();
                **subquery = probe::over_renamed((**subquery).clone(), names, same);
                **subject = Expr::value(Value::Boolean(true));
                None
            }
            Expr::SimilarTo { pattern, .. } => {
                self.match_whole_text(pattern);
                None
            }
            _ => None,
        };
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
    }
}

impl Operators<'_> {
    /// DataFusion would find the pattern anywhere in the text.
    fn match_whole_text(&mut self, pattern: &mut Expr) {
        if matches!(pattern, Expr::Value(text) if text.to_string().contains('%')) {
            let error = Error::new("SIMILAR TO takes a regular expression, in which % is no wildcard");
            self.error.get_or_insert(
                error.at(self.tokens.span_of(pattern)).with_help("write .* for any text, or \\x25 for the sign"),
            );
        }
        let text = |text: &str| Expr::value(Value::SingleQuotedString(text.into()));
        let opened = binary(text("^(?:"), BinaryOperator::StringConcat, take(pattern));
        *pattern = binary(opened, BinaryOperator::StringConcat, text(")$"));
    }
}

fn not(condition: Expr) -> Expr {
    Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(condition) }
}

fn opposite(op: &BinaryOperator) -> Option<BinaryOperator> {
    use BinaryOperator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
    let pairs = [(Eq, NotEq), (Lt, GtEq), (Gt, LtEq)];
    pairs.into_iter().find_map(|(one, other)| if *op == one { Some(other) } else { (*op == other).then_some(one) })
}

fn compared(subject: &Expr, op: &BinaryOperator) -> impl Fn(&Expr) -> Expr {
    move |value| binary(subject.clone(), op.clone(), value.clone())
}

/// The terms under one operator, in a tree that is shallow however many they are.
fn balanced(mut terms: Vec<Expr>, op: &BinaryOperator) -> Option<Expr> {
    if terms.len() <= 1 {
        return terms.pop();
    }
    let right = terms.split_off(terms.len() / 2);
    Some(binary(balanced(terms, op)?, op.clone(), balanced(right, op)?))
}
