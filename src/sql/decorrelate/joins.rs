//! Pushes bindings through a join.

use datafusion::common::Result;
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Join, JoinType, LogicalPlan};

use super::bindings::Bindings;
use super::references::{is_correlated, is_lateral, redirect};
use crate::sql::columns::{all_columns, columns_named, cross_join, join_on, join_terms, select};

impl Bindings {
    /// A side is bound if it is correlated, or if its rows can be returned without a match.
    pub fn join(&self, join: &Join) -> Result<LogicalPlan> {
        use JoinType::{Full, Inner, Right, RightAnti, RightMark, RightSemi};
        let (left, right) = (&*join.left, &*join.right);
        if is_lateral(right) {
            let left = self.push(left)?;
            let right = redirect(right.clone(), &|outer| self.reference_to_stand_in(outer, &left))?;
            return self.joined(left, right, join);
        }
        let is_mirrored = matches!(join.join_type, Right | RightSemi | RightAnti | RightMark);
        match (join.join_type, is_correlated(left), is_correlated(right)) {
            (Inner, false, false) if let Some(condition) = conjunction(join_terms(join)) => {
                self.filter(&cross_join(left.clone(), right.clone())?, condition)
            }
            (Full, ..) => self.both_bound(join, |left, right| coalesce(vec![left, right])),
            (Inner, false, _) => self.joined(left.clone(), self.push(right)?, join),
            (_, false, _) if is_mirrored => self.joined(left.clone(), self.push(right)?, join),
            _ if is_mirrored => self.both_bound(join, |_, right| right),
            (_, _, false) => self.joined(self.push(left)?, right.clone(), join),
            _ => self.both_bound(join, |left, _| left),
        }
    }

    /// The join over other sides, of which one is bound.
    fn joined(&self, left: LogicalPlan, right: LogicalPlan, join: &Join) -> Result<LogicalPlan> {
        let terms = self.terms(join, &left, &right)?;
        join_on(left, right, join.join_type, terms)
    }

    fn terms(&self, join: &Join, left: &LogicalPlan, right: &LogicalPlan) -> Result<Vec<Expr>> {
        let pairs = cross_join(left.clone(), right.clone())?;
        join_terms(join).iter().map(|term| self.substitute(term, &pairs)).collect()
    }

    /// `merged` gives a joined row's binding from those of its two sides.
    fn both_bound(&self, join: &Join, merged: fn(Expr, Expr) -> Expr) -> Result<LogicalPlan> {
        let theirs = self.apart()?;
        let (left, right) = (self.push(&join.left)?, theirs.push(&join.right)?);
        let terms = [self.same(&left, &theirs, &right)?, self.terms(join, &left, &right)?].concat();
        let pairs = columns_named(&left, &self.names)?.into_iter().zip(columns_named(&right, &theirs.names)?);
        let bound = pairs.zip(&self.names).map(|((left, right), name)| merged(left, right).alias(name));
        let columns = all_columns(&LogicalPlan::Join(join.clone())).into_iter().chain(bound).collect();
        select(join_on(left, right, join.join_type, terms)?, columns)
    }
}
