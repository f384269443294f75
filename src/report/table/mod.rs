//! The format for a terminal: an answer's page, and a plain query's grid.

mod diagnosis;
pub mod grid;
mod layout;
mod page;
mod repairs;

pub use page::answer;
