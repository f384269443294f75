//! Fuzzers: of statements and files that are mangled, and of statements that mix the options at random.

mod generate;
mod mangled;
mod options;
