//! From a query's judged rows to their lineage, as the solver takes it.

use std::collections::HashMap;
use std::sync::OnceLock;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch, UInt32Array};
use datafusion::arrow::compute::take_record_batch;

use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::{Expr, lit};
use indexmap::IndexSet;
use parking_lot::Mutex;
use rayon::prelude::*;
use sqlmend_solver::{BLOCK, Batch, Definition, Lineage, Window};

use super::choices::Choices;
use super::dictionary::Dictionary;
use super::engine::Engine;
use super::group_numbers::GroupNumbers;
use super::inputs::{CallInputs, definition};
use super::layers::{LayerReader, fetch_layers};
use super::multiset::{Multiset, RowNumbers, RowValues};
use super::order::comparable;
use super::plans::position;
use super::side_totals::SideTotals;
use crate::error::Error;
use crate::plan::trace::{Untraceable, trace};
use crate::plan::{Call, Formula, GroupValues, Groups, JudgedRows, Repairable, SiteSet, Slice};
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
    pub choices: &'a Choices<'a>,
    /// The axis of each site that is marked in `judged`.
    pub axes: &'a HashMap<usize, usize>,
    pub identify: Identify<'a>,
}

/// Where the inputs are among the last layer's columns.
struct Layout {
    calls: Vec<CallInputs>,
    /// The keys of each grouping.
    groupings: Vec<Vec<usize>>,
    order: Vec<usize>,
    values: Vec<usize>,
}

fn pick(batch: &RecordBatch, positions: &[usize]) -> Vec<ArrayRef> {
    positions.iter().map(|&at| batch.column(at).clone()).collect()
}

impl LineageFetcher<'_> {
    pub async fn fetch(&self) -> Result<FetchedLineage, Setback> {
        let Self { engine, judged, .. } = self;
        let mut selected = IndexSet::from([lit(true)]);
        let mut layout = self.layout(&mut selected);
        let plan = engine.explain(self.side_totals.last_layer(&judged.plan, selected, &mut layout.calls))?;
        let names: Vec<String> = plan.schema().fields().iter().map(|field| field.name().clone()).collect();
        let predicates: HashMap<usize, &Repairable> = self
            .axes
            .iter()
            .filter_map(|(&site, &axis)| Some((site, self.choices.columns.get(axis)?.predicate)))
            .collect();
        let tracing =
            trace(plan, &predicates, engine.planner).map_err(|Untraceable(sites)| Setback::Untraceable(sites))?;
        let mut rows = fetch_layers(engine, &tracing, &names).await?;

        let last = rows.batches.len() - 1;
        let window = judged.slice.as_ref().map(|slice| sort(&mut rows.batches[last], slice, &layout.order));
        let window = engine.explain(window.transpose())?;
        let has_ties = window.as_ref().is_some_and(|window| window.ties.contains(&true));
        let batch = &rows.batches[last];
        let groups = self.group_numbers(batch, &layout)?;
        let layers =
            LayerReader { tracing: &tracing, batches: &rows.batches, choices: self.choices, axes: self.axes }.read();
        let values = RowValues(pick(batch, &layout.values));
        let identities = match self.identify {
            Identify::Against { original, numbers } => {
                Some(engine.explain(values.identities(batch.num_rows(), original, &mut numbers.lock()))?)
            }
            Identify::Nothing | Identify::Values => None,
        };
        let batches = engine.explain(self.batches(batch, &layout, &groups))?;
        let lineage =
            Lineage::new(engine.explain(layers)?, batches, &self.definitions(&layout, &groups), window, identities);

        let values = if matches!(self.identify, Identify::Values) { values.0 } else { Vec::new() };
        let memory = engine.reservation();
        let bytes = lineage.bytes()
            + values.iter().map(|column| column.to_data().get_slice_memory_size().unwrap_or(0)).sum::<usize>();
        let len = batch.num_rows();
        drop(rows);
        memory.try_grow(bytes).map_err(|_| engine.out_of_memory("building the index"))?;
        Ok(FetchedLineage { lineage, values: RowValues(values), has_ties, rows: len, memory })
    }

    fn layout(&self, selected: &mut IndexSet<Expr>) -> Layout {
        let judged = self.judged;
        let calls = self.formula.calls.iter().map(|call| CallInputs::new(call, selected)).collect();
        let keys = |keys: &[usize], selected: &mut IndexSet<Expr>| {
            keys.iter().map(|&key| position(selected, &judged.rows.all[key].expr)).collect()
        };
        let groupings = self.constraint.groupings.iter().map(|grouping| keys(&grouping.keys, selected)).collect();
        let order =
            judged.slice.iter().flat_map(|slice| &slice.order).map(|key| position(selected, &key.expr)).collect();
        let columns = judged.columns.iter().filter(|_| !matches!(self.identify, Identify::Nothing));
        Layout { calls, groupings, order, values: columns.map(|column| position(selected, column)).collect() }
    }

    fn group_numbers(&self, batch: &RecordBatch, layout: &Layout) -> Result<Vec<GroupNumbers>, Setback> {
        let mut all = Vec::new();
        for (grouping, (groups, keys)) in self.groups.iter().zip(&layout.groupings).enumerate() {
            let keys = pick(batch, keys);
            let numbers = self.engine.explain(GroupNumbers::new(groups, &keys, batch.num_rows()))?;
            match self.constraint.groupings[grouping].purpose {
                Purpose::Rates if numbers.new_groups() > 0 => {
                    return Err(Setback::NewGroups {
                        grouping,
                        groups: self.engine.explain(numbers.new_values(&keys))?,
                    });
                }
                Purpose::Fractions if numbers.new_groups() > 0 => {
                    return Err(Error::new(format!(
                        "a value of `{}` is in no group of the pool",
                        self.constraint.keys_text(grouping)
                    ))
                    .into());
                }
                _ => all.push(numbers),
            }
        }
        Ok(all)
    }

    fn batches(&self, rows: &RecordBatch, layout: &Layout, groups: &[GroupNumbers]) -> PlanResult<Vec<Batch>> {
        let numbers = |inputs: &CallInputs| match (&inputs.call, inputs.argument) {
            (Call::AmongGroups(extreme), _) => {
                let extreme = &self.formula.extremes[*extreme];
                let numbers = &groups[extreme.grouping];
                Ok(Some(if extreme.is_of_pool { &numbers.known } else { &numbers.new }.clone()))
            }
            (Call::Distinct { .. }, Some(at)) => {
                let nulls = rows.column(at).logical_nulls();
                let numbers = Dictionary::default().add(&pick(rows, &[at]), rows.num_rows())?.into_iter().enumerate();
                Ok(Some(
                    numbers
                        .map(|(row, number)| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then_some(number))
                        .collect(),
                ))
            }
            _ => Ok(None),
        };
        let numbers: Vec<Option<Vec<Option<u32>>>> = layout.calls.iter().map(numbers).collect::<PlanResult<_>>()?;
        let batch = |start: usize| {
            let len = BLOCK.min(rows.num_rows() - start);
            let slice = rows.slice(start, len);
            let input = |(inputs, numbers): (&CallInputs, &Option<Vec<Option<u32>>>)| {
                inputs.read(&slice, numbers.as_ref().map(|numbers| &numbers[start..start + len]))
            };
            Ok(Batch {
                len,
                keys: Vec::new(),
                inputs: layout.calls.iter().zip(&numbers).map(input).collect::<PlanResult<_>>()?,
            })
        };
        (0..rows.num_rows()).step_by(BLOCK).map(batch).collect()
    }

    fn definitions(&self, layout: &Layout, numbers: &[GroupNumbers]) -> Vec<Definition> {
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

/// Puts the rows in the order of a slice, whose keys are the columns at `keys`.
fn sort(batch: &mut RecordBatch, slice: &Slice, keys: &[usize]) -> PlanResult<Window> {
    let keys = comparable(&pick(batch, keys), &slice.order, &OnceLock::new())?;
    let mut order: Vec<u32> = (0..batch.num_rows() as u32).collect();
    order.par_sort_unstable_by_key(|&row| keys.row(row as usize));
    let is_tied = |at: usize| at > 0 && keys.row(order[at - 1] as usize) == keys.row(order[at] as usize);
    let ties = (0..order.len()).map(is_tied).collect();
    *batch = take_record_batch(batch, &UInt32Array::from(order))?;
    Ok(Window { skip: slice.skip, take: slice.take, ties })
}
