//! What a statement returned, in the forms that the package asks for.

use arrow_array::RecordBatch;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use sqlmend::{Answer, Format, Look, Output, hosts};

use crate::failure::{guard, plain};
use crate::portable;

/// The width to which a table of rows is cut. A notebook's cell has about this much room.
const WIDTH: usize = 120;

/// The library's [`Output`].
#[pyclass(frozen, module = "sqlmend._engine")]
pub struct Outcome(Output);

impl Outcome {
    pub fn new(output: Output) -> Self {
        Self(output)
    }

    pub fn answer(&self) -> PyResult<&Answer> {
        let Output::Answer(answer) = &self.0 else { return Err(PyTypeError::new_err("this is no answer")) };
        Ok(answer)
    }

    fn written(&self, py: Python, look: Look) -> PyResult<String> {
        let mut bytes = Vec::new();
        py.detach(|| guard(|| Ok(self.0.write(look, &mut bytes)?)))?;
        Ok(String::from_utf8(bytes)?)
    }
}

#[pymethods]
impl Outcome {
    #[getter]
    fn kind(&self) -> &'static str {
        match self.0 {
            Output::Rows { .. } => "rows",
            Output::Answer(_) => "answer",
            Output::Explanation(_) => "explanation",
            _ => "done",
        }
    }

    /// As `--format json` prints it.
    fn json(&self, py: Python) -> PyResult<String> {
        let mut look = Look::default();
        look.format = Format::Json;
        self.written(py, look)
    }

    /// As the command prints it for people. Long rows are cut, but not an answer's SQL.
    fn text(&self, py: Python) -> PyResult<String> {
        let mut look = Look::default();
        look.terminal = matches!(self.0, Output::Rows { .. }).then_some(WIDTH);
        self.written(py, look)
    }

    /// The report, as a page of its own or to stand in another.
    fn html(&self, whole_page: bool) -> PyResult<String> {
        let answer = self.answer()?;
        guard(|| Ok(if whole_page { sqlmend::html_report([answer]) } else { hosts::html_fragment(answer) }))
    }

    /// The names of the columns, and the number of rows.
    fn shape(&self) -> PyResult<(Vec<String>, usize)> {
        let Output::Rows { schema, batches, .. } = &self.0 else { return Err(no_rows()) };
        let names = schema.fields().iter().map(|field| field.name().clone());
        Ok((names.collect(), batches.iter().map(RecordBatch::num_rows).sum()))
    }

    /// A new stream over the rows.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let Output::Rows { schema, batches, .. } = &self.0 else { return Err(no_rows()) };
        // The stream's reader is no Rust, and could not catch a panic. So all is converted first.
        let reader =
            py.detach(|| guard(|| portable::reader(schema, batches).map_err(|error| plain(error.to_string()))))?;
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(reader), c"arrow_array_stream")
    }
}

fn no_rows() -> PyErr {
    PyTypeError::new_err("only a plain query has rows")
}
