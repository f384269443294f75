//! From a query's judged rows to their lineage, as the solver takes it.

use std::collections::HashMap;

use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::lit;
use indexmap::IndexSet;
use parking_lot::Mutex;
use sqlmend_solver::{Definition, Lineage, Window};

use super::group_numbers::GroupNumberer;
use super::judged_rows::{JudgedReader, Layout};
use super::layers::LayerReader;
use super::multiset::{Multiset, RowNumbers, RowValues};
use super::side_totals::SideTotals;
use crate::bind::{Call, Formula, GroupValues, Groups, JudgedRows, Repairable, SiteSet, Untraceable, trace};
use crate::error::Error;
use crate::fetch::candidates::Choices;
use crate::fetch::encoding::{definition, order};
use crate::fetch::engine::Engine;
use crate::syntax::{Constraint, Purpose};

/// Why a lineage could not be had.
pub enum Setback {
    /// These sites cannot be in one.
    Untraceable(SiteSet),
    /// Its rows have these groups, which a measure's grouping does not know yet.
    NewGroups {
        grouping: usize,
        groups: Vec<GroupValues>,
    },
    Failed(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// What a lineage is to know of its rows' values.
pub enum Identify<'a> {
    Nothing,
    /// They are handed back.
    Values,
    /// Which of them the original returns, for the Jaccard distance.
    Against {
        original: &'a Multiset,
        numbers: &'a Mutex<RowNumbers>,
    },
}

/// A lineage, and the memory that it holds.
pub struct FetchedLineage {
    pub lineage: Lineage,
    /// Empty unless they were asked for.
    pub values: RowValues,
    /// Whether two of its rows are tied in the order of its slice.
    pub has_ties: bool,
    pub rows: usize,
    pub memory: MemoryReservation,
}

/// The axes that a lineage has tests for.
#[derive(Clone, Copy)]
pub struct TracedAxes<'a> {
    pub choices: &'a Choices<'a>,
    /// The axis of each site that is marked.
    pub by_site: &'a HashMap<usize, usize>,
}

/// What one lineage is made of.
pub struct LineageFetcher<'a> {
    pub engine: &'a Engine<'a>,
    pub constraint: &'a Constraint,
    pub judged: &'a JudgedRows,
    pub formula: &'a Formula,
    pub side_totals: &'a SideTotals,
    pub groups: &'a [Groups],
    /// For each call that is a `group_min` or `group_max`, the groups that had a value in the original.
    pub valued_groups: &'a [Vec<bool>],
    /// `None` for one candidate, whose rows have no markers.
    pub axes: Option<TracedAxes<'a>>,
    pub identify: Identify<'a>,
}

impl LineageFetcher<'_> {
    pub async fn fetch(&self) -> Result<FetchedLineage, Setback> {
        let Self { engine, judged, .. } = self;
        let mut selected = IndexSet::from([lit(true)]);
        let mut layout = Layout::new(self, &mut selected);
        let plan = engine.explain(self.side_totals.last_layer(&judged.plan, selected, &mut layout.calls))?;
        let names: Vec<String> = plan.schema().fields().iter().map(|field| field.name().clone()).collect();
        let none = (Choices::none(engine), HashMap::new());
        let (choices, axes) = self.axes.map_or((&none.0, &none.1), |axes| (axes.choices, axes.by_site));
        let predicate = |(&site, &axis): (&usize, &usize)| Some((site, choices.columns.get(axis)?.predicate));
        let predicates: HashMap<usize, &Repairable> = axes.iter().filter_map(predicate).collect();
        let tracing =
            trace(plan, &predicates, engine.planner).map_err(|Untraceable(sites)| Setback::Untraceable(sites))?;

        let memory = engine.reservation();
        let mut reader = engine.explain(JudgedReader::new(self, &layout))?;
        let layers = LayerReader { engine, tracing: &tracing, choices, axes, memory: &memory };
        let layers = layers.read(&names, |batch| reader.read(batch)).await?;
        let JudgedReader { mut groups, batches, sort_keys, mut values, row_numbers, memory: working, .. } = reader;
        self.check_groups(&mut groups)?;

        let sorted = judged.slice.as_ref().map(|slice| (slice, order::sort(&sort_keys)));
        drop(sort_keys);
        let (order, window) = sorted
            .map(|(slice, sorted)| (sorted.rows, Window { skip: slice.skip, take: slice.take, ties: sorted.ties }))
            .unzip();
        let has_ties = window.as_ref().is_some_and(|window| window.ties.contains(&true));
        let identities = match self.identify {
            Identify::Against { original, numbers } => Some(numbers.lock().identities(row_numbers, original)),
            Identify::Nothing | Identify::Values => None,
        };
        let rows = layers.last().map_or(0, |layer| layer.len);
        let mut lineage = Lineage::new(layers, batches, &self.definitions(&layout, &groups), window, identities);
        if let Some(order) = &order {
            lineage.sort(order);
        }
        values.order = order;
        drop((working, groups));
        memory.try_resize(lineage.bytes()).map_err(|_| engine.out_of_memory("building the index"))?;
        Ok(FetchedLineage { lineage, values, has_ties, rows, memory })
    }

    /// Only `group_min` and `group_max` can take groups that were not known.
    fn check_groups(&self, groupings: &mut [GroupNumberer]) -> Result<(), Setback> {
        for (grouping, numberer) in groupings.iter_mut().enumerate().filter(|(_, numberer)| numberer.new_groups() > 0) {
            match self.constraint.groupings[grouping].purpose {
                Purpose::Rates => {
                    return Err(Setback::NewGroups { grouping, groups: std::mem::take(&mut numberer.new_values) });
                }
                Purpose::Fractions => {
                    let keys = self.constraint.keys_text(grouping);
                    return Err(Error::new(format!("a value of `{keys}` is in no group of the pool")).into());
                }
                Purpose::Extremes => {}
            }
        }
        Ok(())
    }

    fn definitions(&self, layout: &Layout, numbers: &[GroupNumberer]) -> Vec<Definition> {
        let define = |(position, call): (usize, &Call)| match call {
            Call::AmongGroups(extreme) => {
                let extreme = &self.formula.extremes[*extreme];
                Some(Definition::GroupExtreme {
                    is_min: extreme.is_min,
                    expr: extreme.within.clone(),
                    groups: if extreme.is_of_pool {
                        self.groups[extreme.grouping].all.len()
                    } else {
                        numbers[extreme.grouping].new_groups()
                    },
                    required: self
                        .valued_groups
                        .get(position)
                        .filter(|_| extreme.is_of_pool)
                        .cloned()
                        .unwrap_or_default(),
                })
            }
            _ => definition(call),
        };
        layout.calls.iter().map(|inputs| &inputs.call).enumerate().filter_map(define).collect()
    }
}
