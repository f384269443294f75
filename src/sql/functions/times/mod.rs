//! Functions on dates, timestamps and intervals.

mod arguments;
mod calendar;
pub mod formats;
mod zones;

pub use arguments::{Call, ticks_in_a_second};
pub use calendar::{FUNCTIONS, Function, as_interval, ticks};
pub use zones::across_clock_changes;
