//! The interactive shell: its prompt, what Tab offers, and the colours of what is typed.

mod complete;
mod highlight;
mod prompt;

pub use prompt::run;
