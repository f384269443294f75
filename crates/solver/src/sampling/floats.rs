//! Evaluates an expression in floats, on many sets of totals at once. NaN is undefined.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::ToPrimitive;

use crate::constraint::{Condition, Expr, Operator};

/// One of the sums over a sample's rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    /// An aggregate, over the rows that the candidate selects.
    Total(usize),
    /// A count, over all the rows.
    Pool(usize),
    Rows,
}

impl Column {
    pub fn aggregate(self) -> Option<usize> {
        match self {
            Self::Total(aggregate) | Self::Pool(aggregate) => Some(aggregate),
            Self::Rows => None,
        }
    }
}

/// The totals and pools that an expression reads.
pub fn columns(expr: &Expr) -> BTreeSet<Column> {
    fn of_expr(expr: &Expr, all: &mut BTreeSet<Column>) {
        match expr {
            Expr::Constant(_) => {}
            Expr::Aggregate(at) => all.extend([Column::Total(*at)]),
            Expr::Pool { aggregate, .. } => all.extend([Column::Pool(*aggregate)]),
            Expr::Abs(inner) | Expr::Sqrt(inner) => of_expr(inner, all),
            Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|side| of_expr(side, all)),
            Expr::When(guard, inner) => {
                of_condition(guard, all);
                of_expr(inner, all);
            }
        }
    }
    fn of_condition(condition: &Condition, all: &mut BTreeSet<Column>) {
        match condition {
            Condition::Compare(_, left, right) => [left, right].into_iter().for_each(|side| of_expr(side, all)),
            Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| of_condition(part, all)),
        }
    }
    let mut all = BTreeSet::new();
    of_expr(expr, &mut all);
    all
}

/// What one row adds.
pub type Row = Vec<(Column, f64)>;

/// Some sets of totals, column by column. A column that it lacks is undefined.
#[derive(Clone)]
pub struct Table {
    sums: BTreeMap<Column, Vec<f64>>,
    /// The number of rows that each set is scaled to.
    size: f64,
}

impl Table {
    /// Of zeros. It always has [`Column::Rows`].
    pub fn new(columns: impl Iterator<Item = Column>, len: usize, size: f64) -> Self {
        Self { sums: columns.chain([Column::Rows]).map(|column| (column, vec![0.0; len])).collect(), size }
    }

    pub fn len(&self) -> usize {
        self.sums[&Column::Rows].len()
    }

    pub fn has(&self, column: Column) -> bool {
        self.sums.contains_key(&column)
    }

    /// Adds a row to each set, at that set's weight.
    pub fn add(&mut self, row: &Row, weights: &[f64]) {
        for (column, amount) in row {
            let sums = self.sums.get_mut(column).expect("a row adds only to the table's columns");
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += amount * weight);
        }
    }

    pub fn values(&self, expr: &Expr) -> Vec<f64> {
        self.values_with(expr, &Vec::new(), &[])
    }

    /// With one more row in each set, at that set's weight.
    pub fn values_with(&self, expr: &Expr, row: &Row, weights: &[f64]) -> Vec<f64> {
        Evaluator { table: self, row, weights }.values(expr)
    }

    pub fn truths(&self, condition: &Condition) -> Vec<bool> {
        Evaluator { table: self, row: &Vec::new(), weights: &[] }.truths(condition)
    }
}

/// Reads a table as if it had one more row.
struct Evaluator<'a> {
    table: &'a Table,
    row: &'a Row,
    weights: &'a [f64],
}

fn each<T, U>(left: Vec<T>, right: Vec<U>, combine: impl Fn(T, U) -> T) -> Vec<T> {
    left.into_iter().zip(right).map(|(left, right)| combine(left, right)).collect()
}

impl Evaluator<'_> {
    fn sums(&self, column: Column) -> Vec<f64> {
        let Some(sums) = self.table.sums.get(&column) else { return vec![f64::NAN; self.table.len()] };
        match self.row.iter().find(|(own, _)| *own == column) {
            Some((_, amount)) => sums.iter().zip(self.weights).map(|(sum, weight)| sum + amount * weight).collect(),
            None => sums.clone(),
        }
    }

    fn scaled(&self, column: Column) -> Vec<f64> {
        each(self.sums(column), self.sums(Column::Rows), |sum, rows| sum / rows * self.table.size)
    }

    fn values(&self, expr: &Expr) -> Vec<f64> {
        match expr {
            Expr::Constant(value) => {
                vec![value.number.as_ref().and_then(ToPrimitive::to_f64).unwrap_or(f64::NAN); self.table.len()]
            }
            Expr::Aggregate(at) => self.scaled(Column::Total(*at)),
            Expr::Pool { aggregate, .. } => self.scaled(Column::Pool(*aggregate)),
            Expr::Abs(inner) => self.values(inner).into_iter().map(f64::abs).collect(),
            Expr::Sqrt(inner) => self.values(inner).into_iter().map(f64::sqrt).collect(),
            Expr::Binary(operator, left, right) => {
                each(self.values(left), self.values(right), |left, right| apply(*operator, left, right))
            }
            Expr::When(condition, inner) => {
                each(self.values(inner), self.truths(condition), |value, holds| if holds { value } else { f64::NAN })
            }
        }
    }

    fn truths(&self, condition: &Condition) -> Vec<bool> {
        let joined = |parts: &[Condition], if_none: bool, join: fn(bool, bool) -> bool| {
            parts.iter().fold(vec![if_none; self.table.len()], |all, part| each(all, self.truths(part), join))
        };
        match condition {
            Condition::Compare(comparator, left, right) => {
                let pairs = self.values(left).into_iter().zip(self.values(right));
                pairs
                    .map(|(left, right)| left.partial_cmp(&right).is_some_and(|order| comparator.accepts(order)))
                    .collect()
            }
            Condition::All(parts) => joined(parts, true, |one, other| one && other),
            Condition::Any(parts) => joined(parts, false, |one, other| one || other),
        }
    }
}

pub fn apply(operator: Operator, left: f64, right: f64) -> f64 {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide if right == 0.0 => f64::NAN,
        Operator::Divide => left / right,
        Operator::StrictLeast | Operator::StrictGreatest if left.is_nan() || right.is_nan() => f64::NAN,
        Operator::Least | Operator::StrictLeast => left.min(right),
        Operator::Greatest | Operator::StrictGreatest => left.max(right),
        Operator::Coalesce if left.is_nan() => right,
        Operator::Coalesce => left,
    }
}
