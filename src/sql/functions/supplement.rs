//! Adds to a session's functions, and never replaces one.

use std::sync::Arc;

use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::functions::datetime;
use datafusion::sql::parser::Statement;

use super::inlined::{Inlined, IntervalProducts};
use super::synonyms::{AGGREGATES, SCALARS, Synonyms};
use super::times::FUNCTIONS;
use crate::error::Result;
use crate::syntax::{Tokens, walk_statement};

/// What was added to one state.
pub struct Supplement {
    /// The functions whose meaning is sqlmend's to give. A program may have registered the others.
    ours: Vec<&'static str>,
}

impl Supplement {
    pub fn add_to(state: &mut SessionState) -> Self {
        let mut ours: Vec<&str> = SCALARS.into_iter().filter(|name| !has_function(state, name)).collect();
        for (name, function) in FUNCTIONS {
            if !has_function(state, name) {
                let _ = state.register_udf(Inlined::function(name, function));
                ours.push(name);
            }
        }
        for (name, target) in AGGREGATES {
            if !has_function(state, name)
                && let Ok(target) = state.udaf(target)
            {
                // Whoever asks the state must learn that the name aggregates. An alias takes its
                // target's place too, so that is put back.
                let _ = state.register_udaf(Arc::new(target.as_ref().clone().with_aliases([name])));
                let _ = state.register_udaf(target);
                ours.push(name);
            }
        }
        for (name, standard) in
            [("date_part", datetime::date_part()), ("to_char", datetime::to_char()), ("to_date", datetime::to_date())]
        {
            if state.udf(name).is_ok_and(|found| found == standard) {
                ours.push(name);
            }
        }
        let _ = state.register_expr_planner(Arc::new(IntervalProducts));
        Self { ours }
    }

    pub fn replace_synonyms(&self, statement: &mut Statement, tokens: &Tokens) -> Result<()> {
        let mut synonyms = Synonyms { ours: &self.ours, tokens, error: None };
        walk_statement(statement, &mut synonyms);
        synonyms.error.map_or(Ok(()), Err)
    }
}

fn has_function(state: &SessionState, name: &str) -> bool {
    state.scalar_functions().contains_key(name)
        || state.higher_order_functions().contains_key(name)
        || state.aggregate_functions().contains_key(name)
        || state.window_functions().contains_key(name)
}
