//! Refuses an option where the table of options says that it cannot go with a [`Feature`] of the statement.

use super::constrained::Constrained;
use super::options::{Choice, Direction, Feature, Method, OptionName};
use crate::error::{Error, Result};

const AS_ONE_SELECT: &str = "write it as SELECT * FROM (...) AS result, and add free = 'all'";
const ONE_OF_TWO: &str = "leave out one of the two";

impl Constrained {
    /// `found` is what is known by now beyond the statement's text.
    pub fn check_options(&self, found: &[Feature]) -> Result<()> {
        for feature in self.features(found) {
            if let Some(name) = self.options.set().find(|&name| self.options.refuses(name, &feature)) {
                return Err(self.refusal(name, feature));
            }
        }
        Ok(())
    }

    /// Whether an option could be set, as far as the text tells.
    pub fn takes(&self, name: OptionName) -> bool {
        !self.features(&[]).iter().any(|feature| self.options.refuses(name, feature))
    }

    /// Whether the judged rows of all candidates are one sample, and so have sampling intervals.
    pub fn is_one_sample(&self, found: &[Feature]) -> bool {
        !self.features(found).iter().any(Feature::splits_sample)
    }

    fn features(&self, found: &[Feature]) -> Vec<Feature> {
        let Self { options, constraint, .. } = self;
        let mut features = vec![
            if constraint.objective.is_some() { Feature::Objective } else { Feature::NoObjective },
            Feature::Moves(options.direction),
        ];
        features.extend((!self.has_where_to_edit()).then_some(Feature::NoWhereToEdit));
        features.extend(options.set().map(Feature::Set));
        features.extend((options.algorithm == Method::Rerun).then_some(Feature::Rerun));
        let comparisons = constraint.comparisons.iter();
        features
            .extend(comparisons.filter_map(|one| Some(Feature::NoInterval(one.without_interval()?, one.span.clone()))));
        features.extend_from_slice(found);
        features
    }

    fn refusal(&self, name: OptionName, feature: Feature) -> Error {
        let option = name.as_str();
        let at_option =
            |message: String| Error::new(message).at(self.options.place(name).unwrap_or(self.constraint.span.clone()));
        let cannot_go_with = |what: &str| {
            let message = format!("{option} cannot go with {what}");
            match name {
                OptionName::Confidence => {
                    Error::new(message).at(self.constraint.span.clone()).with_help(self.holdout_hint())
                }
                _ => at_option(message),
            }
        };
        match feature {
            Feature::Objective => {
                at_option(format!("{} cannot go with MAXIMIZE or MINIMIZE", self.options.written(name)))
                    .with_help("to keep the original's rows, hold count_if(its condition) to a floor in the constraint")
            }
            Feature::NoObjective => at_option(format!("{option} needs an objective to trade against distance"))
                .with_help("add one after the constraint, as in MAXIMIZE count(*)"),
            Feature::Moves(direction) => {
                let rows = if direction == Direction::Relax { "fewer" } else { "more" };
                let given = self.options.written(OptionName::Direction);
                Error::new(format!("{option} cannot go with {given}, as it admits {rows} rows")).with_help(ONE_OF_TWO)
            }
            Feature::NoWhereToEdit if matches!(name, OptionName::Drop | OptionName::Add) => {
                Error::new(format!("{option} edits the WHERE of one SELECT ... FROM, and this query is not one"))
                    .with_help("to filter its result, write it as SELECT * FROM (...) AS result")
            }
            Feature::NoWhereToEdit => {
                at_option(format!("{option} needs a query that is one SELECT")).with_help(AS_ONE_SELECT)
            }
            Feature::Set(OptionName::Frontier) => {
                at_option(format!("{option} cannot go with frontier, as it would leave out some of its points"))
                    .with_help(ONE_OF_TWO)
            }
            Feature::Set(other) => cannot_go_with(other.as_str()),
            Feature::Rerun => cannot_go_with(&self.options.written(OptionName::Algorithm)),
            Feature::NoInterval(what, span) => Error::new(format!("{option} has no sampling interval for {what}"))
                .at(span)
                .with_help(format!("{option} serves a bound on a count, a share or an average"))
                .with_help(self.holdout_hint()),
            Feature::Limit => cannot_go_with("a LIMIT"),
            Feature::JudgedResult => cannot_go_with("a constraint on the query's result"),
            Feature::MovingSubquery => cannot_go_with("a subquery in the constraint that a repair may change"),
            Feature::SlowWay => cannot_go_with("a query that must be run again for each constant"),
            Feature::Lineage => Error::new(format!(
                "algorithm '{}' only moves the constants in the terms of one WHERE, under sums, minima and maxima",
                self.options.algorithm.name()
            ))
            .with_help("use algorithm = 'auto', 'brute' or 'rerun'"),
        }
    }

    /// The hint for a statement that cannot have the option `confidence`.
    fn holdout_hint(&self) -> String {
        let effect = "tries each repair on rows that the search has not seen";
        if self.options.holdout.is_some() {
            format!("leave it out: holdout already {effect}")
        } else if self.has_where_to_edit() {
            format!("in its place, holdout = 0.3 {effect}")
        } else {
            format!("in its place, holdout = 0.3 {effect}. That needs a query that is one SELECT, so {AS_ONE_SELECT}")
        }
    }
}
