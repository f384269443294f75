//! What a search needs of a query's rows, whatever its shape.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{self as solver, Budget, Candidate, Explanation, Goal, Solution};

use crate::answer::{Answer, Repair};
use crate::error::Result;
use crate::repair::candidates::Candidates;
use crate::repair::describe::{Describer, Judgement};

/// A model's rows as a random sample.
pub struct Draw<'a> {
    pub source: solver::Source<'a>,
    /// The plan of those rows.
    pub relation: &'a LogicalPlan,
    /// Whether they may have been picked from a larger table, so that their number is a matter of chance.
    pub is_filtered: bool,
}

/// Fetches the rows of one statement. It keeps what is the same for any of its candidates.
#[async_trait(?Send)]
pub trait Source {
    /// The usual candidates. Where nothing is to be searched, the original may be the only one.
    async fn list(&mut self) -> Result<Candidates>;

    /// Judges the original, as one among some choices.
    async fn model<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>>;

    /// The same with no other choice, and whatever the timeout. It is for when the time has run out.
    async fn model_of_original<'s>(&'s mut self, describer: &'s Describer<'s>) -> Result<Box<dyn Model + 's>>;
}

/// The rows of some candidates, in the solver's terms.
#[async_trait(?Send)]
pub trait Model {
    fn original(&self) -> Judgement<'_>;

    /// Does what a search needs and the original did not. It may judge the original again.
    async fn prepare(&mut self) -> Result<()>;

    /// About how long it will take to describe the repairs, and to run them afterwards.
    fn time_to_describe(&self) -> Duration;

    /// The budget counts the work.
    async fn solve(&mut self, budget: &Budget<'_>) -> Result<Solution>;

    /// Why a search within this budget found no repair.
    fn explain(&self, goal: &Goal, budget: &Budget<'_>) -> Result<Explanation>;

    /// As many of some candidates in the user's terms as there is time for.
    async fn describe(&self, candidates: &[Candidate], goal: &Goal, deadline: Option<Instant>) -> Result<Vec<Repair>>;

    /// Whether each is a repair. `None` if only a query for each could tell.
    fn are_repairs(&self, candidates: &[Candidate]) -> Option<Vec<bool>>;

    /// Its rows as a sample, if they are the same one for all candidates. Under `confidence` they must be.
    fn draw(&self) -> Result<Option<Draw<'_>>>;

    /// Puts into an answer what it took to fetch the rows.
    fn record(&self, answer: &mut Answer);

    /// The axes for whose every value the query is run again.
    fn rerun(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The optimised plan of its rows, for `EXPLAIN`.
    fn plan(&self) -> Result<LogicalPlan>;
}
