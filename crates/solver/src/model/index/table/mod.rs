//! The [`summed_area`] table. A [`histogram`] says where a [`grid`] should cut a region, and a [`locator`] places each
//! cell in it. The [`boxes`] that are left open are handed on.

pub mod boxes;
mod grid;
mod histogram;
mod locator;
mod summed_area;

pub use boxes::{Boxes, Prospect};
pub use grid::{Grid, MOST_BOXES};
pub use histogram::{Histogram, Slab};
pub use summed_area::SummedAreaTable;
