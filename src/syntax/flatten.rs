//! Copies of a statement's parts with no deep tree, which would take a large stack even to drop.

use std::mem::{discriminant, take};

use datafusion::sql::sqlparser::ast::{Expr, Ident};

use super::constraint::{Constraint, Rule};
use super::options::{Alternatives, Holdout, Options};

/// Makes it one node that prints the same. A literal is one already.
fn flatten(expr: &mut Expr) {
    if !matches!(expr, Expr::Value(_) | Expr::TypedString(_)) {
        *expr = Expr::Identifier(Ident::new(expr.to_string()));
    }
}

/// Gives a rule the parts of those of its own kind within it.
fn merge(rule: &mut Rule) {
    let kind = discriminant(rule);
    let (Rule::All(parts) | Rule::Any(parts)) = rule else { return };
    for mut part in take(parts) {
        merge(&mut part);
        let is_alike = discriminant(&part) == kind;
        match part {
            Rule::All(inner) | Rule::Any(inner) if is_alike => parts.extend(inner),
            other => parts.push(other),
        }
    }
}

impl Constraint {
    /// A copy to describe, but not to bind: each SQL expression in it is one node, and so is each chain of `OR`s or `AND`s.
    pub fn flattened(&self) -> Self {
        let mut copy = self.clone();
        copy.parts.iter_mut().for_each(merge);
        copy.rows.iter_mut().chain(&mut copy.scalars).for_each(|fragment| flatten(&mut fragment.expr));
        copy
    }
}

impl Options {
    /// A copy to describe, but not to search with: each SQL expression in it is one node, and a `$name` has only its
    /// own value.
    pub fn flattened(&self) -> Self {
        let mut copy = self.clone();
        for variation in &mut copy.vary {
            flatten(&mut variation.value.expr);
            variation.alternatives = Alternatives::List(Vec::new());
        }
        if let Some(Holdout::Where(condition)) = &mut copy.holdout {
            flatten(condition);
        }
        copy
    }
}
