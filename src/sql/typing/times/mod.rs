//! The rules for dates, timestamps, times of day and durations.

mod clocks;
mod durations;
mod instants;
mod spelled;

pub use clocks::{CLOCK, clock_as_duration, is_clock};
pub use durations::{compare_long_differences, intervals_as_durations};
pub use instants::{cast_of_infinities, far_time, infinity, instant, make_times_comparable, share_time_type};
pub use spelled::{by_value, item_by_value, refuse_merged};
