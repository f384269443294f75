//! Spells out `share` and the fairness measures as counts, so they are bounded like any ratio.

use datafusion::logical_expr::{self as logical, lit};
use num_traits::Signed;
use sqlmend_solver::{Comparator, Condition, Expr, Operator, Totals};

use super::aggregates::{Call, CallList};
use super::facts::{Facts, GroupValues};
use crate::error::Result;
use crate::sql::show;
use crate::syntax::Measure;

/// The groups behind a measure.
#[derive(PartialEq)]
pub struct MeasureGroups {
    /// What the rate is of.
    pub title: String,
    pub groups: Vec<Group>,
    /// The rows of the result that are in no group.
    pub ungrouped: Expr,
    /// The pool's rows that are in no group, if the rates are fractions of the pool.
    pub pool_ungrouped: Option<u64>,
}

/// One group of a measure, and its rate.
#[derive(PartialEq)]
pub struct Group {
    pub name: String,
    /// The rows of the result that the rate rests on.
    pub size: Expr,
    pub rate: Expr,
    /// Its rows in the pool, if the rate is a fraction of those.
    pub pool: Option<u64>,
}

fn over(above: Expr, below: Expr) -> Expr {
    above.apply(Operator::Divide, below)
}

/// Those of `rows` that are in none of some disjoint groups.
fn outside(rows: Expr, groups: &[Group]) -> Expr {
    groups.iter().fold(rows, |rest, group| rest.apply(Operator::Subtract, group.size.clone()))
}

/// One group, as a measure counts it.
struct GroupValue {
    name: String,
    /// The condition for being in its group.
    members: logical::Expr,
    rows: u64,
}

/// Spells out a measure, and records the calls and groups that it rests on.
pub struct MeasureBuilder<'a, 'c> {
    pub calls: &'a mut CallList<'c>,
    pub facts: Facts<'a>,
    /// The totals of the original result, once they are known.
    pub original: Option<&'a Totals>,
    pub breakdowns: &'a mut Vec<MeasureGroups>,
}

impl MeasureBuilder<'_, '_> {
    /// `arguments` are the measure's conditions.
    pub fn measure(&mut self, measure: Measure, arguments: &[usize], grouping: Option<usize>) -> Result<Expr> {
        let text = |argument: usize| self.calls.constraint.rows[arguments[argument]].text.clone();
        let keys = grouping.map(|grouping| self.calls.constraint.keys_text(grouping)).unwrap_or_default();
        let grouping = grouping.unwrap_or_default();
        Ok(match measure {
            Measure::Share => over(self.calls.count(Some(self.calls.truth(arguments[0])?))?, Expr::ROWS),
            Measure::StatisticalParityDifference => {
                let title = format!("rate of {}", text(0));
                let names = [text(1), text(2)];
                let mut groups = Vec::new();
                for (name, &members) in names.into_iter().zip(&arguments[1..]) {
                    groups.push(self.group(name, self.calls.truth(members)?, arguments[0])?);
                }
                let difference = groups[0].rate.clone().apply(Operator::Subtract, groups[1].rate.clone());
                let in_either = self.calls.truth(arguments[1])?.or(self.calls.truth(arguments[2])?);
                let ungrouped = self.calls.count(Some(in_either.is_not_true()))?;
                self.report(MeasureGroups { title, groups, ungrouped, pool_ungrouped: None });
                difference
            }
            Measure::DemographicParityDifference | Measure::DemographicParityRatio => {
                let title = format!("rate of {}, by {keys}", text(0));
                self.spread(title, None, arguments[0], grouping, measure == Measure::DemographicParityRatio)?
            }
            Measure::EqualOpportunityDifference | Measure::EqualizedOddsDifference => {
                let [among_true, among_false] =
                    ["where", "where not"].map(|side| format!("rate of {} {side} {}, by {keys}", text(1), text(0)));
                let truth = self.calls.truth(arguments[0])?;
                let gap = self.spread(among_true, Some(truth.clone()), arguments[1], grouping, false)?;
                match measure {
                    Measure::EqualOpportunityDifference => gap,
                    _ => gap.apply(
                        Operator::StrictGreatest,
                        self.spread(among_false, Some(!truth), arguments[1], grouping, false)?,
                    ),
                }
            }
            Measure::ImpactRatio => {
                let title = format!("fraction of the pool that is selected, by {keys}");
                let mut groups = Vec::new();
                for GroupValue { name, members, rows: pool } in self.values(grouping)? {
                    let aggregate = self.calls.position(Call::Count { filter: Some(members) })?;
                    let size = Expr::Aggregate(aggregate);
                    groups.push(Group {
                        name,
                        rate: over(size.clone(), Expr::Pool { aggregate, rows: pool }),
                        size,
                        pool: Some(pool),
                    });
                }
                let extreme = |operator| {
                    groups.iter().map(|group| group.rate.clone()).reduce(|all, rate| all.apply(operator, rate))
                };
                let ends = extreme(Operator::Least).zip(extreme(Operator::Greatest)).filter(|_| groups.len() > 1);
                let pool_ungrouped = Some(self.facts.groups[grouping].ungrouped);
                self.report(MeasureGroups { title, ungrouped: outside(Expr::ROWS, &groups), groups, pool_ungrouped });
                ends.map_or(Expr::Constant(Default::default()), |(lowest, highest)| over(lowest, highest))
            }
        })
    }

    fn values(&self, grouping: usize) -> Result<Vec<GroupValue>> {
        self.calls.check_keys(grouping)?;
        let keys = self.calls.constraint.groupings[grouping].keys.iter().map(|&key| &self.calls.rows.all[key].expr);
        let value = |group: &GroupValues| {
            let tests = keys.clone().zip(&group.keys).map(|(key, value)| key.clone().eq(lit(value.clone())));
            GroupValue {
                name: group.keys.iter().map(show).collect::<Vec<_>>().join(", "),
                members: tests.reduce(logical::Expr::and).unwrap_or(lit(true)),
                rows: group.rows,
            }
        };
        Ok(self.facts.groups[grouping].all.iter().map(value).collect())
    }

    fn group(&mut self, name: String, members: logical::Expr, outcome: usize) -> Result<Group> {
        let size = self.calls.count(Some(members.clone()))?;
        let chosen = self.calls.count(Some(members.and(self.calls.truth(outcome)?)))?;
        Ok(Group { name, rate: over(chosen, size.clone()), size, pool: None })
    }

    /// The highest rate less the lowest, or the lowest over the highest. Only the rows `among` are judged.
    fn spread(
        &mut self,
        title: String,
        among: Option<logical::Expr>,
        outcome: usize,
        grouping: usize,
        is_ratio: bool,
    ) -> Result<Expr> {
        self.calls.truth(outcome)?;
        let mut groups = Vec::new();
        for GroupValue { name, members, .. } in self.values(grouping)? {
            let members = among.clone().map_or(members.clone(), |among| members.and(among));
            groups.push(self.group(name, members, outcome)?);
        }
        let rates = || groups.iter().map(|group| group.rate.clone());
        let extreme = |operator| rates().reduce(|all, rate| all.apply(operator, rate)).unwrap_or(Expr::ROWS);
        let spread = |least, greatest| match is_ratio {
            true => over(extreme(least), extreme(greatest)),
            false => extreme(greatest).apply(Operator::Subtract, extreme(least)),
        };
        let had_rate = |group: &&Group| {
            self.original.and_then(|totals| group.size.value(totals).number).is_some_and(|size| size.is_positive())
        };
        let kept: Vec<&Group> = groups.iter().filter(had_rate).collect();
        let measure = match groups.len() {
            0 | 1 => Expr::Constant(Default::default()),
            2 if !is_ratio => Expr::Abs(Box::new(extreme(Operator::Subtract))),
            all if all == 2 || all == kept.len() => spread(Operator::StrictLeast, Operator::StrictGreatest),
            _ => {
                // Dropping a group never makes a query fair, and one group alone is not compared.
                let mut guard: Vec<Condition> = kept
                    .iter()
                    .map(|group| group.size.clone().compare(Comparator::Greater, Expr::integer(0)))
                    .collect();
                let present = groups.iter().map(|group| group.size.clone().apply(Operator::Least, Expr::integer(1)));
                let present = present.reduce(|sum, one| sum.apply(Operator::Add, one)).filter(|_| kept.len() < 2);
                guard.extend(present.map(|present| present.compare(Comparator::GreaterOrEqual, Expr::integer(2))));
                Expr::When(Box::new(Condition::All(guard)), Box::new(spread(Operator::Least, Operator::Greatest)))
            }
        };
        let ungrouped = outside(self.calls.count(among)?, &groups);
        self.report(MeasureGroups { title, groups, ungrouped, pool_ungrouped: None });
        Ok(measure)
    }

    fn report(&mut self, breakdown: MeasureGroups) {
        if !self.breakdowns.contains(&breakdown) {
            self.breakdowns.push(breakdown);
        }
    }
}
