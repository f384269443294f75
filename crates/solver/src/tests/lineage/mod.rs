//! The same for the search of lineages.

mod example;
mod generate;
mod oracle;
mod search;
