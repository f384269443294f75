//! A plan in the course of being traced, and what is gathered along the way.

use std::collections::HashMap;

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, Result};
use datafusion::logical_expr::{Expr, LogicalPlan};
use indexmap::IndexMap;
use sqlmend_solver::Presence;

use super::layers::{AtomPlan, LayerPlan, LeastPlan, Summand, Traceable, Tracing, Untraceable};
use crate::bind::flow::{SiteSet, sites_in};
use crate::bind::predicates::Repairable;
use crate::sql::columns::{all_columns, extend, select_and_keep, subquery_of};
use crate::sql::{Planner, outer_columns};
use crate::text::number::whole;

pub const ALWAYS: Presence = Presence::All(Vec::new());

pub fn not(presence: Presence) -> Presence {
    Presence::Not(Box::new(presence))
}

/// A count or a sum over a group, whose rows are in an earlier layer.
#[derive(Clone)]
pub struct GroupTotal {
    pub layer: usize,
    pub keys: Vec<String>,
    pub summand: Summand,
    /// A sum is NULL unless this, which counts its values, comes to 1 or more.
    pub values: Option<Summand>,
}

/// A column whose value differs between candidates. What the plan holds in it means nothing.
#[derive(Clone)]
pub struct Moving {
    /// Those that it depends on.
    pub sites: SiteSet,
    pub total: Option<GroupTotal>,
}

/// Every row that a plan may return.
pub struct Traced {
    pub plan: LogicalPlan,
    pub presence: Presence,
    /// The names of the columns that the plan has gained.
    pub carried: Vec<String>,
    /// More of those, which have yet to be added.
    pending: IndexMap<Expr, String>,
    pub moving: HashMap<Column, Moving>,
    /// How many times it has each row, once for each way through its `CASE`s.
    pub copies: usize,
}

impl Traced {
    /// A plan whose rows are the same for every candidate.
    pub fn fixed(plan: LogicalPlan) -> Self {
        Self {
            plan,
            presence: ALWAYS,
            carried: Vec::new(),
            pending: IndexMap::new(),
            moving: HashMap::new(),
            copies: 1,
        }
    }

    pub fn require(&mut self, condition: Presence) {
        match &mut self.presence {
            Presence::All(parts) => parts.push(condition),
            other => *other = Presence::All(vec![other.clone(), condition]),
        }
    }

    /// Adds the pending columns.
    pub fn settled(mut self) -> Result<Self> {
        self.carried.extend(self.pending.values().cloned());
        self.plan = extend(self.plan, self.pending.drain(..).map(|(expr, name)| expr.alias(name)))?;
        Ok(self)
    }

    /// Gives its own columns the order that they have in the plan that was traced. Unions and aliases go by position.
    pub fn in_order_of(mut self, original: &LogicalPlan) -> Result<Self> {
        let columns = all_columns(original);
        if self.own_columns() != columns {
            self.plan = select_and_keep(self.plan, columns, &self.carried)?;
        }
        Ok(self)
    }

    /// The columns of the plan that was traced.
    pub fn own_columns(&self) -> Vec<Expr> {
        let is_own = |expr: &Expr| expr.try_as_col().is_some_and(|column| !self.carried.contains(&column.name));
        all_columns(&self.plan).into_iter().filter(is_own).collect()
    }

    pub fn moving_column(&self, expr: &Expr) -> Option<&Moving> {
        let field = self.plan.schema().qualified_field_from_column(expr.try_as_col()?).ok()?;
        self.moving.get(&Column::from(field))
    }

    /// The sites behind the moving columns that an expression reads, in its subqueries too.
    pub fn moving_sites(&self, expr: &Expr) -> SiteSet {
        let mut sites = SiteSet::new();
        let _ = expr.apply(|part| {
            let outer =
                subquery_of(part).map(|subquery| outer_columns(&subquery.outer_ref_columns)).unwrap_or_default();
            sites.extend(
                outer
                    .iter()
                    .chain([part])
                    .filter_map(|column| self.moving_column(column))
                    .flat_map(|moving| &moving.sites),
            );
            Ok(TreeNodeRecursion::Continue)
        });
        sites
    }

    /// Every site that an expression's value depends on.
    pub fn sites_behind(&self, expr: &Expr) -> SiteSet {
        &self.moving_sites(expr) | &sites_in(expr)
    }

    /// Fails unless each expression has one value for all candidates.
    pub fn require_fixed<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Traceable<()> {
        let sites: SiteSet = exprs.into_iter().flat_map(|expr| self.sites_behind(expr)).collect();
        if sites.is_empty() { Ok(()) } else { Err(Untraceable(sites)) }
    }
}

/// Traces one plan.
pub struct Tracer<'a> {
    pub planner: &'a Planner<'a>,
    /// By site.
    pub predicates: &'a HashMap<usize, &'a Repairable>,
    pub tracing: Tracing,
    pub names: usize,
}

impl Tracer<'_> {
    /// A name that no other column has.
    pub fn name(&mut self) -> String {
        self.names += 1;
        format!("#traced{}", self.names)
    }

    /// The column that will hold an expression over the plan's rows.
    pub fn carry(&mut self, traced: &mut Traced, expr: Expr) -> String {
        traced.pending.entry(expr.unalias_nested().data).or_insert_with(|| self.name()).clone()
    }

    pub fn carry_all(&mut self, traced: &mut Traced, exprs: &[Expr]) -> Vec<String> {
        exprs.iter().map(|expr| self.carry(traced, expr.clone())).collect()
    }

    pub fn atom(&mut self, atom: AtomPlan) -> Presence {
        let atoms = &mut self.tracing.atoms;
        Presence::Atom(atoms.iter().position(|known| *known == atom).unwrap_or_else(|| {
            atoms.push(atom);
            atoms.len() - 1
        }))
    }

    /// Holds where a condition that is the same for all candidates is true.
    pub fn flag(&mut self, traced: &mut Traced, condition: Expr) -> Presence {
        let column = self.carry(traced, condition.is_true());
        self.atom(AtomPlan::Flag(column))
    }

    /// Ends a layer, and returns its number.
    pub fn layer(&mut self, rows: Traced, keys: Vec<String>) -> Result<usize> {
        let Traced { plan, presence, .. } = rows.settled()?;
        self.tracing.layers.push(LayerPlan { plan, presence, keys });
        Ok(self.tracing.layers.len() - 1)
    }

    /// Holds where a layer has a row with these keys or, given a summand, one that counts for it.
    pub fn has_row(&mut self, layer: usize, keys: Vec<String>, summand: Option<Summand>) -> Presence {
        self.atom(AtomPlan::Total {
            layer,
            keys,
            summand,
            least: LeastPlan::Constant { number: whole(1), is_strict: false },
        })
    }
}
