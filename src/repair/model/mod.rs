//! The two forms in which a query's rows are put to the solver: an [`index`] and a [`lineage`].

mod index;
mod lineage;
mod population;
mod traits;

pub use lineage::Tracer;
pub use population::Population;
pub use traits::{Model, Source};

use super::job::Job;
use crate::bind::Shape;

/// The source that suits a query's shape.
pub fn source<'a>(job: Job<'a>) -> Box<dyn Source + 'a> {
    match job.binding.shape {
        Shape::Conjunction { .. } => Box::new(index::Scanner::new(job)),
        Shape::Nested(_) => Box::new(lineage::LazyTracer::new(job)),
    }
}
