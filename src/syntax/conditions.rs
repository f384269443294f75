//! The conditions of a query, wherever they stand, and the markers that follow them into its plan.
//!
//! A **condition** here compares something that varies from row to row, or matches it with a pattern.
//! They are numbered in the order in which a walk leaves them, which a change of constants keeps.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Query, UnaryOperator};
use sqlmend_solver::Comparator;

use super::functions::{function_name, is_aggregating};
use super::joins::Gap;
use super::name_marks::NameMarks;
use super::nodes::{binary, call, number};
use super::term_marks::{TermMark, add_term, mark_terms};
use super::walk::{Walker, any, walk};

/// The function that marks a condition: `(site, subject, comparison)`, or `(expression)` for what
/// holds a `$name`. DataFusion resolves its names like any others, and it is taken out before a run.
pub const MARKER: &str = "#marker";

const COMPARATORS: [(BinaryOperator, Comparator); 6] = [
    (BinaryOperator::Lt, Comparator::Less),
    (BinaryOperator::LtEq, Comparator::LessOrEqual),
    (BinaryOperator::Eq, Comparator::Equal),
    (BinaryOperator::NotEq, Comparator::NotEqual),
    (BinaryOperator::GtEq, Comparator::GreaterOrEqual),
    (BinaryOperator::Gt, Comparator::Greater),
];

pub fn comparator(operator: &BinaryOperator) -> Option<Comparator> {
    COMPARATORS.iter().find(|(known, _)| known == operator).map(|(_, comparator)| *comparator)
}

pub fn compare(subject: &Expr, comparator: Comparator, other: &Expr) -> Expr {
    let op = COMPARATORS.into_iter().find(|(_, known)| *known == comparator).map_or(BinaryOperator::Eq, |(op, _)| op);
    Expr::BinaryOp { left: Box::new(subject.clone()), op, right: Box::new(other.clone()) }
}

/// The `AND` terms of a condition, in order and without their parentheses.
pub fn and_terms(condition: &Expr) -> Vec<&Expr> {
    let mut terms = Vec::new();
    let mut pending = vec![condition];
    while let Some(part) = pending.pop() {
        match part {
            Expr::Nested(inner) => pending.push(inner),
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => pending.extend([&**right, left]),
            term => terms.push(term),
        }
    }
    terms
}

/// Whether it is no constant: it has a column, a subquery, an aggregate or a window function.
pub fn varies(expr: &Expr) -> bool {
    any(expr, |part| match part {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) => true,
        Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. } => true,
        Expr::Function(call) => call.over.is_some() || is_aggregating(&function_name(call)),
        _ => false,
    })
}

pub fn is_condition(expr: &Expr) -> bool {
    let has_the_form = match expr {
        Expr::BinaryOp { op, .. } => comparator(op).is_some(),
        Expr::Between { .. } | Expr::InList { .. } | Expr::AnyOp { .. } | Expr::AllOp { .. } => true,
        Expr::Like { .. } | Expr::ILike { .. } | Expr::SimilarTo { .. } => true,
        _ => false,
    };
    has_the_form && varies(expr)
}

/// The subject and the constants of `x = ANY (ARRAY[...])`, or of `x <> ALL (...)`, which is negated.
pub fn array_items(expr: &Expr) -> Option<(&Expr, &[Expr], bool)> {
    let (subject, array, negated) = match expr {
        Expr::AnyOp { left, compare_op: BinaryOperator::Eq, right, .. } => (left, right, false),
        Expr::AllOp { left, compare_op: BinaryOperator::NotEq, right } => (left, right, true),
        _ => return None,
    };
    let Expr::Array(array) = &**array else { return None };
    let is_list = varies(subject) && !array.elem.is_empty() && !array.elem.iter().any(varies);
    is_list.then_some((subject, &array.elem, negated))
}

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

pub fn site_marker(site: usize, subject: Expr, comparison: Expr) -> Expr {
    call(MARKER, vec![number(&site.to_string()), subject, comparison])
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
