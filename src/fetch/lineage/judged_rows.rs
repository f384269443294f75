//! Reads what the constraint needs of a lineage's last layer, batch by batch.

use std::sync::OnceLock;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch};
use datafusion::arrow::row::{RowConverter, Rows};
use datafusion::common::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::Expr;
use indexmap::IndexSet;
use sqlmend_solver::{Batch, Input};

use super::fetcher::{Identify, LineageFetcher};
use super::group_numbers::{GroupNumberer, GroupNumbers};
use super::multiset::RowValues;
use crate::bind::Call;
use crate::fetch::candidates::RANKING_BYTES;
use crate::fetch::encoding::{CallInputs, Dictionary, SORTING_BYTES, order};
use crate::fetch::engine::position;

/// Where the inputs are among the last layer's columns.
pub struct Layout {
    pub calls: Vec<CallInputs>,
    /// The keys of each grouping.
    groupings: Vec<Vec<usize>>,
    order: Vec<usize>,
    values: Vec<usize>,
}

impl Layout {
    /// Adds the columns to those that are `selected`.
    pub fn new(fetcher: &LineageFetcher, selected: &mut IndexSet<Expr>) -> Self {
        let judged = fetcher.judged;
        let calls = fetcher.formula.calls.iter().map(|call| CallInputs::new(call, selected)).collect();
        let keys = |keys: &[usize], selected: &mut IndexSet<Expr>| {
            keys.iter().map(|&key| position(selected, &judged.rows.all[key].expr)).collect()
        };
        let groupings = fetcher.constraint.groupings.iter().map(|grouping| keys(&grouping.keys, selected)).collect();
        let order =
            judged.slice.iter().flat_map(|slice| &slice.order).map(|key| position(selected, &key.expr)).collect();
        let columns = judged.columns.iter().filter(|_| !matches!(fetcher.identify, Identify::Nothing));
        Self { calls, groupings, order, values: columns.map(|column| position(selected, column)).collect() }
    }
}

/// What has been read of the judged rows.
pub struct JudgedReader<'a> {
    fetcher: &'a LineageFetcher<'a>,
    layout: &'a Layout,
    /// For each call, the values that it has seen, if it counts the distinct ones.
    distinct: Vec<Dictionary>,
    converter: OnceLock<RowConverter>,
    /// For each grouping.
    pub groups: Vec<GroupNumberer>,
    pub batches: Vec<Batch>,
    pub sort_keys: Vec<Rows>,
    /// Under [`Identify::Values`].
    pub values: RowValues,
    /// Under [`Identify::Against`], the number of each row's value.
    pub row_numbers: Vec<u32>,
    /// With what it takes to sort the rows and to index them.
    pub memory: MemoryReservation,
}

fn pick(batch: &RecordBatch, positions: &[usize]) -> Vec<ArrayRef> {
    positions.iter().map(|&at| batch.column(at).clone()).collect()
}

impl<'a> JudgedReader<'a> {
    pub fn new(fetcher: &'a LineageFetcher<'a>, layout: &'a Layout) -> PlanResult<Self> {
        let engine = fetcher.engine;
        Ok(Self {
            fetcher,
            layout,
            distinct: layout.calls.iter().map(|_| Dictionary::new(engine)).collect(),
            converter: OnceLock::new(),
            groups: fetcher
                .groups
                .iter()
                .map(|groups| GroupNumberer::new(engine, groups))
                .collect::<PlanResult<_>>()?,
            batches: Vec::new(),
            sort_keys: Vec::new(),
            values: RowValues::new(engine),
            row_numbers: Vec::new(),
            memory: engine.reservation(),
        })
    }

    pub fn read(&mut self, batch: &RecordBatch) -> PlanResult<()> {
        let len = batch.num_rows();
        let groupings = self.groups.iter_mut().zip(&self.layout.groupings);
        let groups: Vec<GroupNumbers> =
            groupings.map(|(groups, keys)| groups.number(&pick(batch, keys), len)).collect::<PlanResult<_>>()?;
        let inputs: Vec<Input> =
            (0..self.layout.calls.len()).map(|call| self.input(call, batch, &groups)).collect::<PlanResult<_>>()?;
        let bytes =
            |input: &Input| input.bytes() + if matches!(input, Input::Extreme(_)) { len * RANKING_BYTES } else { 0 };
        self.memory.try_grow(inputs.iter().map(bytes).sum())?;
        self.batches.push(Batch { len, keys: Vec::new(), inputs });

        if let Some(slice) = &self.fetcher.judged.slice {
            let keys = order::comparable(&pick(batch, &self.layout.order), &slice.order, &self.converter)?;
            self.memory.try_grow(keys.size() + len * SORTING_BYTES)?;
            self.sort_keys.push(keys);
        }
        let values = pick(batch, &self.layout.values);
        match self.fetcher.identify {
            Identify::Nothing => Ok(()),
            Identify::Values => self.values.push(values, len),
            Identify::Against { numbers, .. } => {
                self.row_numbers.extend(numbers.lock().number(&values, len)?);
                // The list doubles as it grows.
                self.memory.try_grow(2 * len * size_of::<u32>())
            }
        }
    }

    fn input(&mut self, call: usize, batch: &RecordBatch, groups: &[GroupNumbers]) -> PlanResult<Input> {
        let inputs = &self.layout.calls[call];
        match (&inputs.call, inputs.argument) {
            (Call::AmongGroups(extreme), _) => {
                let extreme = &self.fetcher.formula.extremes[*extreme];
                let numbers = &groups[extreme.grouping];
                inputs.read(batch, Some(if extreme.is_of_pool { &numbers.known } else { &numbers.new }))
            }
            (Call::Distinct { .. }, Some(at)) => {
                let nulls = batch.column(at).logical_nulls();
                let unless_null =
                    |(row, number)| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then_some(number);
                let numbers = self.distinct[call].add(&pick(batch, &[at]), batch.num_rows())?;
                inputs.read(batch, Some(&numbers.into_iter().enumerate().map(unless_null).collect::<Vec<_>>()))
            }
            _ => inputs.read(batch, None),
        }
    }
}
