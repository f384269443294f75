//! The library's session, for one Python thread at a time.

use std::collections::HashMap;
use std::path::PathBuf;
use std::pin::pin;
use std::task::Poll;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use sqlmend::{Config, Handle, Output, Overrides, Session, hosts};

use crate::failure::{in_script, refusal};
use crate::frame::Frame;
use crate::outcome::Outcome;
use crate::waiting::{advance, finish, runtime};

/// How long an interrupted search gets to hand back its repairs. With a tick before it and one after, Ctrl-C
/// takes less than a second.
const GRACE: Duration = Duration::from_millis(700);

/// A session, and the handle on its statements.
#[pyclass(module = "sqlmend._engine")]
pub struct Engine {
    session: Session,
    handle: Handle,
}

/// One statement of a script, and what goes with it: the attributes of the package's `Request`.
#[derive(FromPyObject)]
struct Request {
    script: String,
    /// The statement's bytes in the script.
    span: (usize, usize),
    options: Vec<(String, String)>,
    check_only: bool,
    earlier: Option<Py<Outcome>>,
    circumstances: Option<Py<Circumstances>>,
}

/// The clock and the settings that a statement ran with.
#[pyclass(frozen, module = "sqlmend._engine")]
pub struct Circumstances(hosts::Circumstances);

/// How a statement ended, if not by an error.
#[pyclass(frozen, get_all, module = "sqlmend._engine")]
pub struct Ending {
    /// An interrupted statement may have none.
    outcome: Option<Py<Outcome>>,
    is_interrupted: bool,
    circumstances: Py<Circumstances>,
}

impl Ending {
    fn new(
        py: Python,
        output: Option<Output>,
        is_interrupted: bool,
        circumstances: hosts::Circumstances,
    ) -> PyResult<Self> {
        let outcome = output.map(|output| Py::new(py, Outcome::new(output))).transpose()?;
        Ok(Self { outcome, is_interrupted, circumstances: Py::new(py, Circumstances(circumstances))? })
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(memory_limit: Option<&str>) -> PyResult<Self> {
        // The session takes its number of partitions from the threads.
        runtime()?;
        let mut config = Config::default();
        let given = memory_limit.map(hosts::parse_size).transpose().map_err(PyValueError::new_err)?;
        config.memory_limit = given.or_else(hosts::usual_memory_limit);
        let session = Session::new(config).map_err(refusal)?;
        Ok(Self { handle: session.handle(), session })
    }

    fn add_file(&mut self, py: Python, name: &str, path: PathBuf, options: Vec<(String, String)>) -> PyResult<()> {
        finish(py, self.session.add_file(name, path, &options))?.map_err(refusal)
    }

    /// Returns the table's revision.
    fn add_frame(&mut self, py: Python, name: &str, frame: &Frame) -> PyResult<u64> {
        finish(py, self.session.add_batches(name, frame.schema.clone(), frame.batches.clone()))?.map_err(refusal)?;
        finish(py, hosts::revision(&self.session, name))
    }

    fn add_tpch(&mut self, py: Python, scale: f64) -> PyResult<()> {
        finish(py, self.session.add_tpch(scale))?.map_err(refusal)
    }

    fn revisions(&self, py: Python, sql: &str) -> PyResult<HashMap<String, u64>> {
        Ok(finish(py, hosts::revisions(&self.session, sql))?.into_iter().collect())
    }

    fn take_notes(&self) -> Vec<String> {
        self.handle.take_notes().iter().map(|note| hosts::inert(note).into_owned()).collect()
    }

    /// Runs a statement, and calls `watch` with its progress at each tick. Any exception but Ctrl-C's drops
    /// the statement, which stops it.
    fn execute(&mut self, py: Python, request: Request, watch: &Bound<PyAny>) -> PyResult<Ending> {
        let Request { script, span: (start, end), options, check_only, earlier, circumstances } = request;
        let statement = script.get(start..end).ok_or_else(|| PyValueError::new_err("no such span"))?;
        let mut overrides = Overrides::default();
        overrides.options = options;
        overrides.check_only = check_only;
        if let Some(earlier) = earlier {
            overrides = hosts::illustrating(earlier.get().answer()?);
        }
        let circumstances = circumstances.map(|earlier| earlier.get().0.clone());
        let circumstances = finish(py, hosts::pin(&self.session, circumstances))?;

        let mut running = pin!(self.session.execute_with(statement, &overrides));
        loop {
            let polled = advance(py, running.as_mut())?;
            if let Poll::Ready(output) = polled {
                let output = output.map_err(|error| in_script(&error, &script, start))?;
                return Ending::new(py, Some(output), false, circumstances);
            }
            match py.check_signals().and_then(|()| watch.call1((self.handle.progress().to_string(),))) {
                Ok(_) => {}
                Err(raised) if raised.is_instance_of::<PyKeyboardInterrupt>(py) => break,
                Err(raised) => return Err(raised),
            }
        }

        self.handle.interrupt();
        let deadline = Instant::now() + GRACE;
        let mut polled = Poll::Pending;
        while polled.is_pending() && Instant::now() < deadline {
            polled = advance(py, running.as_mut())?;
            // Whoever presses Ctrl-C twice still wants the repairs.
            if let Err(raised) = py.check_signals()
                && !raised.is_instance_of::<PyKeyboardInterrupt>(py)
            {
                return Err(raised);
            }
        }
        Ending::new(py, if let Poll::Ready(output) = polled { output.ok() } else { None }, true, circumstances)
    }
}
