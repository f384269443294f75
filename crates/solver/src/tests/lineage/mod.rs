//! The same for the search of lineages.

mod conjunction;
mod example;
mod generate;
mod large;
mod oracle;
mod search;
