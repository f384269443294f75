//! The same for the search of lineages.

mod example;
mod generate;
mod large;
mod oracle;
mod search;
