//! The module `sqlmend._engine`: a thin layer over the library, which the Python package in `python/` wraps.
//!
//! What needs Rust is here: Arrow's streams, waiting without the GIL, and telling whether memory has changed.
//! What users see, from keyword arguments to typed results, is in Python. `_engine.pyi` states the interface.

#![forbid(unsafe_code)]

mod engine;
mod failure;
mod fingerprint;
mod frame;
mod outcome;
mod portable;
mod waiting;

use pyo3::prelude::*;

/// As in the command, and for the same reason.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _engine {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        engine::{Circumstances, Ending, Engine},
        frame::Frame,
        outcome::Outcome,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const WITHOUT_NANS: &str = sqlmend::hosts::WITHOUT_NANS;

    /// Fails in a process that has lost the engine's threads to a fork.
    #[pyfunction]
    fn require_threads() -> PyResult<()> {
        crate::waiting::runtime().map(drop)
    }

    /// Runs the `sqlmend` command, and returns its exit code.
    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| sqlmend::hosts::run_command(arguments))
    }

    /// Each statement of a script, as its range of bytes.
    #[pyfunction]
    fn statements(script: &str) -> Vec<(usize, usize)> {
        sqlmend::statements(script).map(|range| (range.start, range.end)).collect()
    }

    #[pyfunction]
    fn option_kinds() -> Vec<(&'static str, String)> {
        sqlmend::hosts::option_kinds()
    }
}
