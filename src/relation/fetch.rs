//! One query brings the predicates' subjects and the aggregates' inputs, and they become the index.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::BatchCoalescer;
use datafusion::arrow::row::{RowConverter, Rows};
use datafusion::error::Result as PlanResult;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, SortExpr, lit};
use futures::TryStreamExt;
use sqlmend_solver::{Amounts, BLOCK, Batch, Definition, Exact, Index, Input, Scale};

use super::columns::{self, Subject};
use super::engine::Engine;
use super::{grouped, order};
use crate::activity::Progress;
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::{AggregateKind, Binding, Call, Domain};
use crate::syntax::Constrained;

/// What is wanted of each row.
#[derive(Clone, PartialEq)]
pub struct Request {
    /// The distinct subjects of the predicates.
    pub subjects: Vec<(Expr, Domain)>,
    /// The constraint's, and then one count for each text that it tests for.
    pub calls: Vec<Call>,
    pub indexed: usize,
    pub order: Vec<SortExpr>,
}

pub struct Relation {
    pub index: Index,
    /// For each column of the index, its subject and, if that is text, the value of each key.
    pub subjects: Vec<Expr>,
    pub words: Vec<Vec<String>>,
    /// For each of the binding's text tests, whether some row passes it.
    pub(super) matched: Vec<bool>,
    pub(super) is_empty: bool,
    _memory: MemoryReservation,
}

#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub materialize: Duration,
    pub index: Duration,
    pub reused: bool,
    /// The rows that DataFusion returned, and their bytes.
    pub received: (usize, usize),
}

/// One batch, read.
pub(super) struct Piece {
    pub len: usize,
    pub subjects: Vec<Subject>,
    pub inputs: Vec<Input>,
    /// For each tested text, whether a row here has it.
    pub matched: Vec<bool>,
    pub sort_keys: Option<Rows>,
    pub received_bytes: usize,
}

/// A plan, and how to read its batches. A reader may find that a batch is of no use.
pub(super) struct Scan {
    pub plan: LogicalPlan,
    pub read: Box<Reader>,
}

type Reader = dyn Fn(&RecordBatch) -> PlanResult<Option<Piece>> + Send + Sync;

/// The position of an expression among a query's columns, adding it if it is new.
pub(super) fn position(columns: &mut Vec<Expr>, expr: &Expr) -> usize {
    columns.iter().position(|known| known == expr).unwrap_or_else(|| {
        columns.push(expr.clone());
        columns.len() - 1
    })
}

pub(super) fn numbered(columns: Vec<Expr>, prefix: &str) -> Vec<Expr> {
    columns.into_iter().enumerate().map(|(at, expr)| expr.alias(format!("#{prefix}{at}"))).collect()
}

pub(super) fn project(input: &LogicalPlan, columns: Vec<Expr>) -> PlanResult<LogicalPlan> {
    Projection::try_new(numbered(columns, ""), Arc::new(input.clone())).map(LogicalPlan::Projection)
}

impl Request {
    fn new(binding: &Binding, calls: &[Call]) -> Self {
        let mut subjects = Vec::new();
        for predicate in &binding.predicates {
            let subject = (predicate.subject.clone(), predicate.domain.clone());
            subjects.extend((!subjects.contains(&subject)).then_some(subject));
        }
        let tests = binding
            .text_tests()
            .into_iter()
            .map(|test| Call { argument: None, filter: Some(test.subject.eq(lit(test.text))) });
        let order = binding.first.as_ref().map(|(keys, _)| keys.clone()).unwrap_or_default();
        Self { subjects, calls: calls.iter().cloned().chain(tests).collect(), indexed: calls.len(), order }
    }

    fn definitions(&self) -> Vec<Definition> {
        let definition = |call: &Call| match &call.argument {
            None => Definition::Sum(Scale::Fixed(Exact::from_integer(1.into()))),
            Some((AggregateKind::Sum, _, domain)) => Definition::Sum(domain.scale()),
            Some((AggregateKind::Min, _, domain)) => Definition::Min(domain.scale()),
            Some((AggregateKind::Max, _, domain)) => Definition::Max(domain.scale()),
        };
        self.calls[..self.indexed].iter().map(definition).collect()
    }

    /// A scan of single rows. Locally that is quicker than grouping them first.
    fn rows(&self, input: &LogicalPlan) -> PlanResult<Scan> {
        let mut columns = Vec::new();
        let subjects: Vec<_> =
            self.subjects.iter().map(|(expr, domain)| (position(&mut columns, expr), domain.clone())).collect();
        let mut call = |call: &Call| {
            let argument = call
                .argument
                .as_ref()
                .map(|(fold, expr, domain)| (*fold, position(&mut columns, expr), domain.clone()));
            (argument, call.filter.as_ref().map(|filter| position(&mut columns, filter)))
        };
        let calls: Vec<_> = self.calls.iter().map(&mut call).collect();
        let sort_keys: Vec<usize> = self.order.iter().map(|key| position(&mut columns, &key.expr)).collect();
        columns.extend(columns.is_empty().then(|| lit(true)));

        let (plan, order, converter) =
            (project(input, columns)?, self.order.clone(), std::sync::OnceLock::<RowConverter>::new());
        let indexed = self.indexed;
        let read = move |batch: &RecordBatch| {
            let input = |(argument, filter): &(Option<(AggregateKind, usize, Domain)>, Option<usize>)| {
                let filter = filter.map(|at| columns::truths(batch.column(at).as_boolean()));
                Ok(match argument {
                    None => Input::Sum(Amounts::counts(columns::ones(filter.as_ref(), batch.num_rows()))),
                    Some((AggregateKind::Sum, at, domain)) => {
                        Input::Sum(columns::amounts(batch.column(*at), domain, filter.as_ref())?)
                    }
                    Some((_, at, domain)) => Input::Extreme(columns::keys(batch.column(*at), domain, filter.as_ref())?),
                })
            };
            let keys: Vec<_> = sort_keys.iter().map(|&at| batch.column(at).clone()).collect();
            let subjects = subjects
                .iter()
                .map(|(at, domain)| Subject::new(batch.column(*at), domain))
                .collect::<PlanResult<_>>()?;
            let piece =
                Piece::new(batch.num_rows(), subjects, calls.iter().map(input).collect::<PlanResult<_>>()?, indexed);
            let sort_keys = (!keys.is_empty()).then(|| order::comparable(&keys, &order, &converter)).transpose()?;
            Ok(Some(Piece { sort_keys, ..piece }))
        };
        Ok(Scan { plan, read: Box::new(read) })
    }
}

impl Engine<'_> {
    /// The index that a search needs.
    pub async fn relation(
        &self,
        statement: &Constrained,
        binding: &Binding,
        calls: &[Call],
    ) -> Result<(Arc<Relation>, Timing)> {
        let (request, started) = (Request::new(binding, calls), Instant::now());
        if self.remote.is_some() && request.order.is_empty() {
            let scan = self.explain(grouped::scan(&binding.relation, &request, &binding.predicates))?;
            if let Some((relation, timing)) = self.fetch(scan, &request, started, statement, binding).await? {
                return Ok((Arc::new(relation), timing));
            }
        }
        let Scan { plan, read } = self.explain(request.rows(&binding.relation))?;
        let plan = self.optimise(Ok(plan))?;
        if let Some(relation) = self.cache.relation(&plan, &request) {
            return Ok((relation, Timing { reused: true, ..Timing::default() }));
        }
        let fetched =
            self.fetch_optimised(Scan { plan: plan.clone(), read }, &request, started, statement, binding).await?;
        let (relation, timing) = fetched.expect("every batch of single rows is of use");
        Ok((self.cache.keep_relation(plan, request, relation), timing))
    }

    /// The original's totals, as an index of one cell: one aggregate query, unless its sums cannot
    /// be trusted.
    pub async fn totals(
        &self,
        statement: &Constrained,
        binding: &Binding,
        calls: &[Call],
    ) -> Result<(Relation, Timing)> {
        let request = Request { subjects: Vec::new(), calls: calls.to_vec(), indexed: calls.len(), order: Vec::new() };
        let (input, started) = (binding.original(self.planner)?, Instant::now());
        let scan = self.explain(grouped::scan(&input, &request, &[]))?;
        if let Some(fetched) = self.fetch(scan, &request, started, statement, binding).await? {
            return Ok(fetched);
        }
        let fetched = self.fetch(self.explain(request.rows(&input))?, &request, started, statement, binding).await?;
        Ok(fetched.expect("every batch of single rows is of use"))
    }

    /// The optimised plan that [`Self::relation`] would run here.
    pub fn plan_for(&self, binding: &Binding, calls: &[Call]) -> Result<LogicalPlan> {
        self.optimise(Request::new(binding, calls).rows(&binding.relation).map(|scan| scan.plan))
    }

    async fn fetch(
        &self,
        scan: Scan,
        request: &Request,
        started: Instant,
        statement: &Constrained,
        binding: &Binding,
    ) -> Result<Option<(Relation, Timing)>> {
        let plan = self.optimise(Ok(scan.plan))?;
        self.fetch_optimised(Scan { plan, ..scan }, request, started, statement, binding).await
    }

    async fn fetch_optimised(
        &self,
        scan: Scan,
        request: &Request,
        started: Instant,
        statement: &Constrained,
        binding: &Binding,
    ) -> Result<Option<(Relation, Timing)>> {
        let (read, rows) = (Arc::<Reader>::from(scan.read), Arc::new(AtomicUsize::new(0)));
        let partitions =
            self.each_partition(&scan.plan, |stream| read_all(stream, read.clone(), rows.clone(), self.reservation()));
        let partitions = match partitions.await {
            Ok(partitions) => partitions,
            Err(error) => return Err(self.blame(error, statement, binding).await),
        };
        let (pieces, held): (Vec<Vec<Option<Piece>>>, Vec<MemoryReservation>) = partitions.into_iter().unzip();
        let Some(mut pieces) = pieces.into_iter().flatten().collect::<Option<Vec<Piece>>>() else {
            return Ok(None);
        };
        let received = (rows.load(Relaxed), pieces.iter().map(|piece| piece.received_bytes).sum());
        let materialize = started.elapsed();

        self.activity.enter(Progress::Indexing);
        let sort_keys: Vec<Rows> = pieces.iter_mut().filter_map(|piece| piece.sort_keys.take()).collect();
        let order = match (!request.order.is_empty()).then(|| order::sort(&sort_keys)) {
            Some(None) => return Err(self.tie(binding, &request.order).await),
            sorted => sorted.flatten(),
        };
        drop(sort_keys);
        self.activity.proceed()?;
        let relation = index(pieces, request, order.as_deref(), self.reservation());
        drop(held);
        relation._memory.try_grow(relation.index.bytes()).map_err(|_| self.out_of_memory("building the index"))?;
        Ok(Some((relation, Timing { materialize, index: started.elapsed() - materialize, reused: false, received })))
    }

    /// Names the expression that failed, by evaluating one at a time.
    async fn blame(&self, error: Error, statement: &Constrained, binding: &Binding) -> Error {
        let fails = async |expr: Expr| {
            let Ok(plan) = self.optimise(project(&binding.relation, vec![expr])) else {
                return true;
            };
            self.each_partition(&plan, |stream| stream.try_for_each(async |_| Ok(()))).await.is_err()
        };
        let subjects =
            binding.predicates.iter().map(|predicate| (&predicate.subject, predicate.syntax.subject.clone()));
        let rows = binding
            .rows
            .iter()
            .zip(&statement.constraint.rows)
            .map(|(row, fragment)| (&row.expr, fragment.span.clone()));
        let suspects: Vec<_> = subjects.chain(rows).filter(|(expr, _)| !matches!(expr, Expr::Column(_))).collect();
        if error.is_about_resources() || suspects.is_empty() || fails(lit(true)).await {
            return error;
        }
        for (expr, span) in suspects {
            if fails(expr.clone()).await {
                let (text, cause) = (crate::text::one_line(&self.planner.tokens.text[span.clone()]), error.message());
                let blamed = Error::new(format!("`{text}` fails on a row of the relation: {cause}"))
                    .at(span)
                    .with_help("a repair may admit any row that the fixed terms do, so it is evaluated on all of them");
                let remedy =
                    error.help().first().map_or("keep such rows from it with nullif or TRY_CAST", String::as_str);
                return blamed.with_help(remedy);
            }
        }
        error
    }
}

async fn read_all(
    mut stream: SendableRecordBatchStream,
    read: Arc<Reader>,
    rows: Arc<AtomicUsize>,
    memory: MemoryReservation,
) -> PlanResult<(Vec<Option<Piece>>, MemoryReservation)> {
    let (mut pieces, mut coalescer, mut ended) = (Vec::new(), None, false);
    while !ended {
        match stream.try_next().await? {
            Some(batch) => {
                let new =
                    || BatchCoalescer::new(batch.schema(), BLOCK).with_biggest_coalesce_batch_size(Some(BLOCK / 4));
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

fn index(pieces: Vec<Piece>, request: &Request, order: Option<&[u32]>, memory: MemoryReservation) -> Relation {
    let mut matched = vec![false; request.calls.len() - request.indexed];
    let mut columns: Vec<Vec<Subject>> = request.subjects.iter().map(|_| Vec::new()).collect();
    let mut batches = Vec::with_capacity(pieces.len());
    for Piece { len, subjects, inputs, matched: here, .. } in pieces {
        matched.iter_mut().zip(here).for_each(|(matched, here)| *matched |= here);
        columns.iter_mut().zip(subjects).for_each(|(column, subject)| column.push(subject));
        batches.push(Batch { len, keys: Vec::new(), inputs });
    }
    let mut words = Vec::new();
    for (keys, dictionary) in columns.into_iter().map(columns::unify) {
        batches.iter_mut().zip(keys).for_each(|(batch, keys)| batch.keys.push(keys));
        words.push(dictionary);
    }
    let (subjects, is_empty) = (request.subjects.iter().map(|(expr, _)| expr.clone()).collect(), batches.is_empty());
    let index = Index::new(batches, request.subjects.len(), &request.definitions(), order);
    Relation { index, subjects, words, matched, is_empty, _memory: memory }
}
