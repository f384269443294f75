//! A plan whose batches are read, as they come, into the pieces of an index.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::BatchCoalescer;
use datafusion::arrow::row::Rows;
use datafusion::error::Result as PlanResult;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::LogicalPlan;
use futures::TryStreamExt;
use sqlmend_solver::{BLOCK, Input};

use crate::error::Error;
use crate::fetch::encoding::{Subject, columns};
use crate::limits;

/// A batch of more rows than this is read as it is: copying it into a fuller one would gain little.
const LARGEST_COALESCED: usize = BLOCK / 4;

/// One batch, read.
pub struct Piece {
    pub len: usize,
    pub subjects: Vec<Subject>,
    pub inputs: Vec<Input>,
    /// For each tested text, whether a row here has it.
    pub matched: Vec<bool>,
    pub sort_keys: Option<Rows>,
    pub received_bytes: usize,
}

/// A plan, and how to read its batches.
pub struct Scan {
    pub plan: LogicalPlan,
    pub read: Arc<BatchReader>,
}

/// Gives `None` for a batch that is of no use.
pub type BatchReader = dyn Fn(&RecordBatch) -> PlanResult<Option<Piece>> + Send + Sync;

impl Piece {
    /// The first `indexed` inputs are kept. The rest only count the rows that have a tested text.
    pub fn new(len: usize, subjects: Vec<Subject>, mut inputs: Vec<Input>, indexed: usize) -> Self {
        let matched =
            inputs.drain(indexed..).map(|count| matches!(count, Input::Sum(count) if !count.is_zero())).collect();
        Self { len, subjects, inputs, matched, sort_keys: None, received_bytes: 0 }
    }

    fn bytes(&self) -> usize {
        let columns = self.subjects.iter().map(Subject::bytes).chain(self.inputs.iter().map(Input::bytes));
        columns.sum::<usize>() + self.sort_keys.as_ref().map_or(0, Rows::size)
    }
}

/// The most that the index of some pieces takes for its columns' distinct values.
pub fn level_bytes(pieces: &[Piece]) -> usize {
    let Some(first) = pieces.first() else { return 0 };
    let of_subject = |at: usize| {
        let batches = pieces.iter().map(|piece| &piece.subjects[at]);
        columns::level_bytes(
            batches.filter_map(|batch| if let Subject::Keys(keys) = batch { Some(keys) } else { None }),
        )
    };
    let of_input = |at: usize| {
        let batches = pieces.iter().map(|piece| &piece.inputs[at]);
        columns::level_bytes(
            batches.filter_map(|batch| if let Input::Extreme(keys) = batch { Some(keys) } else { None }),
        )
    };
    (0..first.subjects.len()).map(of_subject).chain((0..first.inputs.len()).map(of_input)).sum()
}

/// Reads one partition. `rows` counts those of all partitions.
pub async fn read_all(
    mut stream: SendableRecordBatchStream,
    read: Arc<BatchReader>,
    rows: Arc<AtomicUsize>,
    memory: MemoryReservation,
) -> PlanResult<(Vec<Option<Piece>>, MemoryReservation)> {
    let mut pieces = Vec::new();
    let mut coalescer = None;
    let mut ended = false;
    while !ended {
        match stream.try_next().await? {
            Some(batch) => {
                let new = || {
                    BatchCoalescer::new(batch.schema(), BLOCK).with_biggest_coalesce_batch_size(Some(LARGEST_COALESCED))
                };
                coalescer.get_or_insert_with(new).push_batch(batch)?;
            }
            None => ended = coalescer.as_mut().map_or(Ok(()), BatchCoalescer::finish_buffered_batch).map(|()| true)?,
        }
        while let Some(batch) = coalescer.as_mut().and_then(BatchCoalescer::next_completed_batch) {
            if rows.fetch_add(batch.num_rows(), Relaxed) > limits::RELATION_ROWS {
                let limit = crate::text::grouped(limits::RELATION_ROWS);
                return Err(Error::new(format!("the relation has more rows than the limit of {limit}")).into());
            }
            for start in (0..batch.num_rows()).step_by(BLOCK) {
                let slice = batch.slice(start, BLOCK.min(batch.num_rows() - start));
                let received_bytes =
                    slice.columns().iter().filter_map(|column| column.to_data().get_slice_memory_size().ok()).sum();
                let piece = read(&slice)?.map(|piece| Piece { received_bytes, ..piece });
                // Twice, for what ranking and sorting will need beside it.
                memory.try_grow(2 * piece.as_ref().map_or(0, Piece::bytes))?;
                pieces.push(piece);
            }
        }
    }
    Ok((pieces, memory))
}
