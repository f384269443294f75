//! The queries for a lineage, and what their columns mean.

use datafusion::error::DataFusionError;
use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::{Exact, Presence};

use crate::bind::flow::SiteSet;
use crate::sql::Domain;

/// The sites that keep a plan from being traced. With none, it is not known which they are.
pub struct Untraceable(pub SiteSet);

impl From<DataFusionError> for Untraceable {
    fn from(_: DataFusionError) -> Self {
        Self(SiteSet::new())
    }
}

pub type Traceable<T> = Result<T, Untraceable>;

/// A column that is added up over a group.
#[derive(Clone, PartialEq)]
pub struct Summand {
    pub column: String,
    pub domain: Domain,
}

/// What a group's total must reach.
#[derive(Clone, PartialEq)]
pub enum LeastPlan {
    /// This number or, if strict, more.
    Constant { number: Exact, is_strict: bool },
    /// The constant of a site, which is a threshold.
    Site(usize),
}

/// One of the solver's atoms, by the names of the columns that it is made of.
#[derive(Clone, PartialEq)]
pub enum AtomPlan {
    /// A boolean, which holds where it is true.
    Flag(String),
    /// The subject of a site.
    Test { site: usize, column: String },
    /// The total of the rows of an earlier layer that have the same keys. With no summand it counts them.
    Total { layer: usize, keys: Vec<String>, summand: Option<Summand>, least: LeastPlan },
}

/// The query for one layer.
pub struct LayerPlan {
    pub plan: LogicalPlan,
    /// Over [`Tracing::atoms`].
    pub presence: Presence,
    /// The columns by which later layers refer to its rows.
    pub keys: Vec<String>,
}

/// The queries for one lineage.
#[derive(Default)]
pub struct Tracing {
    /// The last has the judged rows.
    pub layers: Vec<LayerPlan>,
    pub atoms: Vec<AtomPlan>,
}
