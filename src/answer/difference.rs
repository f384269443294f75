//! The queries for the rows that a repair gains and loses.

use super::question::Shape;
use super::{Answer, Query, Repair};
use crate::text::quoted_name;

impl Answer {
    /// Two queries: for the rows that a repair gains, and for those that it loses.
    pub fn difference(&self, repair: &Repair) -> [String; 2] {
        [self.except(&repair.query, &self.original), self.except(&self.original, &repair.query)]
    }

    fn except(&self, within: &Query, without: &Query) -> String {
        match &self.question.shape {
            Shape::Conjunction { ctes, from, tail, .. } => {
                let head = format!("SELECT * {from}\nWHERE");
                let [within, without] = [&within.filter, &without.filter];
                match self.question.limit {
                    None => format!("{ctes}\n{head} ({within}\n) AND ({without}\n) IS NOT TRUE {tail}"),
                    // The order has no ties, so no two rows are alike.
                    Some(_) => format!("{ctes}\n({head} {within}\n{tail}) EXCEPT ({head} {without}\n{tail})"),
                }
            }
            // DataFusion's `EXCEPT ALL` takes out every copy of a row, so the copies are numbered.
            Shape::Nested { columns, .. } => {
                let columns = columns.iter().map(|name| quoted_name(name)).collect::<Vec<_>>().join(", ");
                let copy = format!("row_number() OVER (PARTITION BY {columns}) AS \"#copy\"");
                let [within, without] = [within, without]
                    .map(|query| format!("SELECT *, {copy} FROM (\n{}\n) AS result ({columns})", query.sql));
                format!("SELECT {columns} FROM ({within} EXCEPT {without})")
            }
        }
    }
}
