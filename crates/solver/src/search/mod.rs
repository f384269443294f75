//! The branch and bound. It never lists candidates: it bounds whole regions of them, nearest first.
//!
//! ```text
//! the whole space --> queue --> the model's visit --+--> pruned
//!                       ^                           +--> solved --> incumbents --> cutoff
//!                       +----- smaller regions <----+
//!                       +----- a doubtful candidate +    (the runner has the last word)
//! ```
//!
//! It knows nothing of rows. A [`Model`] does, and says what becomes of one region.
//!
//! - A [`Search`] is what all its threads and models share: the goal, the budget and the incumbents.
//! - The [`scheduler`] makes a **pass** over a model's regions. Each thread takes the nearest from the [`queue`], and
//!   **dives**: it visits that region and some of its parts, depth first, and puts back the rest.
//! - The [`timetable`] gives a share of the work to the model's primal heuristics.
//! - What each bound makes of a region is an [`Outcome`], and [`BoundCounts`] add those up.

mod counts;
mod model;
mod queue;
mod scheduler;
mod state;
mod timetable;

pub use counts::{BoundCounts, Outcome};
pub use model::{Model, Remainder};
pub use scheduler::{LastWord, run};
pub use state::{Halted, Search, Solution, Unfinished};
pub use timetable::{Pace, WORK_PER_GUESS};
