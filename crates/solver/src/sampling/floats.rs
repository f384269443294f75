//! Evaluates an expression in floats, on many sets of totals at once. NaN is undefined.

use num_traits::ToPrimitive;

use crate::constraint::{Condition, Expr, Operator};

/// One of the sums over a sample's rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    /// An aggregate, over the rows that the candidate selects.
    Total(usize),
    /// A count, over all the rows.
    Pool(usize),
    Rows,
}

/// What one row adds.
pub type Row = Vec<(Column, f64)>;

/// Some sets of totals, column by column.
pub struct Table {
    totals: Vec<Vec<f64>>,
    pools: Vec<Vec<f64>>,
    rows: Vec<f64>,
    /// The number of rows that each set is scaled to.
    size: f64,
}

impl Table {
    /// An aggregate that is no sum is undefined.
    pub fn new(is_sum: &[bool], len: usize, size: f64) -> Self {
        let totals: Vec<_> = is_sum.iter().map(|&is_sum| vec![if is_sum { 0.0 } else { f64::NAN }; len]).collect();
        Self { pools: totals.clone(), totals, rows: vec![0.0; len], size }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn column_mut(&mut self, column: Column) -> &mut [f64] {
        match column {
            Column::Total(aggregate) => &mut self.totals[aggregate],
            Column::Pool(aggregate) => &mut self.pools[aggregate],
            Column::Rows => &mut self.rows,
        }
    }

    /// The first set, once with each of some rows added.
    pub fn with_each(&self, rows: &[Row]) -> Self {
        let repeated = |column: &Vec<f64>| vec![column[0]; rows.len()];
        let mut table = Self {
            totals: self.totals.iter().map(repeated).collect(),
            pools: self.pools.iter().map(repeated).collect(),
            rows: repeated(&self.rows),
            size: self.size,
        };
        for (at, row) in rows.iter().enumerate() {
            row.iter().for_each(|&(column, amount)| table.column_mut(column)[at] += amount);
        }
        table
    }

    pub fn values(&self, expr: &Expr) -> Vec<f64> {
        self.values_with(expr, &Vec::new(), &[])
    }

    /// With one more row in each set, at that set's weight.
    pub fn values_with(&self, expr: &Expr, row: &Row, weights: &[f64]) -> Vec<f64> {
        Evaluator { table: self, row, weights }.values(expr)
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
    fn sums(&self, column: Column, sums: &[f64]) -> Vec<f64> {
        match self.row.iter().find(|(own, _)| *own == column) {
            Some((_, amount)) => sums.iter().zip(self.weights).map(|(sum, weight)| sum + amount * weight).collect(),
            None => sums.to_vec(),
        }
    }

    fn scaled(&self, column: Column, sums: &[f64]) -> Vec<f64> {
        each(self.sums(column, sums), self.sums(Column::Rows, &self.table.rows), |sum, rows| {
            sum / rows * self.table.size
        })
    }

    fn values(&self, expr: &Expr) -> Vec<f64> {
        match expr {
            Expr::Constant(value) => {
                vec![value.number.as_ref().and_then(ToPrimitive::to_f64).unwrap_or(f64::NAN); self.table.len()]
            }
            Expr::Aggregate(at) => self.scaled(Column::Total(*at), &self.table.totals[*at]),
            Expr::Pool { aggregate, .. } => self.scaled(Column::Pool(*aggregate), &self.table.pools[*aggregate]),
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

fn apply(operator: Operator, left: f64, right: f64) -> f64 {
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
