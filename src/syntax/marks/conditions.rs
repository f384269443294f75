//! Puts markers around a query's conditions.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Query, UnaryOperator};
use sqlmend_solver::Comparator;

use super::names::NameMarks;
use super::terms::{TermMark, add_term, mark_terms};
use crate::syntax::query::Gap;
use crate::syntax::tree::nodes::{binary, call, number};
use crate::syntax::tree::{MARKER, Walker, array_items, comparator, compare, is_condition, site_marker, varies, walk};

/// One condition, or one end of it if it is a `BETWEEN`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub condition: usize,
    pub end: usize,
}

/// What to mark in a query.
#[derive(Default)]
pub struct Marks {
    /// Each place with the number of its site.
    pub sites: Vec<(Place, usize)>,
    /// The conditions that hold a `$name`.
    pub named: Vec<usize>,
    pub names: NameMarks,
    /// The sites that are a join's equality, each with the limit on its gap.
    pub gaps: Vec<(usize, String)>,
    pub terms: Vec<TermMark>,
    /// A further term of the outer `WHERE`. In the text, it would change the numbers of the later conditions.
    pub added: Option<Expr>,
}

impl Marks {
    pub fn apply(&self, query: &mut Query) {
        // These add no condition, so the numbers stay.
        mark_terms(query, &self.terms);
        self.names.apply(query);
        if !self.sites.is_empty() || !self.named.is_empty() {
            walk(query, &mut Marking { marks: self, next: 0 });
        }
        add_term(query, self.added.as_ref());
    }
}

/// Wraps conditions in markers as it leaves them.
struct Marking<'a> {
    marks: &'a Marks,
    next: usize,
}

impl Walker for Marking<'_> {
    fn after_expr(&mut self, expr: &mut Expr) {
        if !is_condition(expr) {
            return;
        }
        let condition = self.next;
        self.next += 1;
        let sites = [0, 1].map(|end| {
            self.marks.sites.iter().find(|(place, _)| *place == Place { condition, end }).map(|(_, site)| *site)
        });
        if let Some((site, limit)) = self.marks.gaps.iter().find(|(site, _)| sites[0] == Some(*site)) {
            *expr = marked_gap(expr, *site, limit);
        } else if sites != [None, None] {
            *expr = marked(expr, sites);
        }
        if self.marks.named.contains(&condition) {
            *expr = call(MARKER, vec![expr.clone()]);
        }
    }
}

/// The widest match is a fixed term, and the marked gap narrows it.
fn marked_gap(equality: &Expr, site: usize, limit: &str) -> Expr {
    let Expr::BinaryOp { left, right, .. } = equality else { return equality.clone() };
    let gap = Gap::between(left, right);
    let within = |most: &str| compare(&gap, Comparator::LessOrEqual, &number(most));
    Expr::Nested(Box::new(binary(within(limit), BinaryOperator::And, site_marker(site, gap.clone(), within("0")))))
}

/// In a marker the subject stands on the left, and a `BETWEEN` is two comparisons.
fn marked(condition: &Expr, sites: [Option<usize>; 2]) -> Expr {
    let mark = |end: usize, subject: &Expr, comparison: Expr| match sites[end] {
        Some(site) => site_marker(site, subject.clone(), comparison),
        None => comparison,
    };
    match condition {
        Expr::BinaryOp { left, op, right } if let Some(comparator) = comparator(op) => match varies(left) {
            true => mark(0, left, condition.clone()),
            false => mark(0, right, compare(right, comparator.mirrored(), left)),
        },
        Expr::Between { expr, negated, low, high } => {
            let within = Expr::BinaryOp {
                left: Box::new(mark(0, expr, compare(expr, Comparator::GreaterOrEqual, low))),
                op: BinaryOperator::And,
                right: Box::new(mark(1, expr, compare(expr, Comparator::LessOrEqual, high))),
            };
            let within = Expr::Nested(Box::new(within));
            if *negated { Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(within) } } else { within }
        }
        Expr::InList { expr, .. } => mark(0, expr, condition.clone()),
        _ if let Some((subject, list, negated)) = array_items(condition) => {
            mark(0, subject, Expr::InList { expr: Box::new(subject.clone()), list: list.to_vec(), negated })
        }
        _ => condition.clone(),
    }
}
