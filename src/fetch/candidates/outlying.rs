//! A predicate's **outlying** form, which no value of its subject gives it: the one that matches none of them.
//!
//! `x >= c` becomes `x > max`, `x = c` gets a constant that is in no row, and so may a list. They are only searched
//! before it is said that there is no repair.

use std::sync::Arc;

use num_traits::{Signed, Zero};
use sqlmend_solver::{Axis, Comparator, Exact, List, RankTest, Scalar, Tariff, float_cost};

use super::subject::{Outlying, SubjectValues};
use crate::sql::{Datum, Domain};
use crate::syntax::{Direction, Form, Options};
use crate::text::number::whole;

/// Which predicates get their outlying forms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutlyingForms {
    None,
    /// Those that then admit some row. That is all that a term of the outer `WHERE` needs, unless the result may be empty.
    Admitting,
    All,
}

impl SubjectValues<'_> {
    /// Whether its outlying form is among these, and `direction` allows it.
    pub fn wants_outlying(&self, forms: OutlyingForms) -> bool {
        let is_negative = matches!(
            self.predicate.syntax.form,
            Form::List { negated: true, .. } | Form::Compare { comparator: Comparator::NotEqual, .. }
        );
        // NaN and the infinities are beyond any constant.
        let admits_rows = is_negative || (self.predicate.is_threshold() && self.finite.len() < self.levels.len());
        let forbidding = if is_negative { Direction::Tighten } else { Direction::Relax };
        (forms == OutlyingForms::All || (forms == OutlyingForms::Admitting && admits_rows))
            && self.predicate.direction != forbidding
            && !self.finite.is_empty()
    }

    /// Gives the predicate's axis its outlying form, unless it has one like it.
    pub fn add_outlying(&self, axis: &mut Axis, options: &Options) -> Option<Outlying> {
        match (axis, &self.predicate.syntax.form) {
            (Axis::List(list), _) => self.add_to_list(list),
            (Axis::Scalar(scalar), _) if matches!(scalar.test, RankTest::Equal | RankTest::NotEqual) => {
                let constant = self.absent_value().filter(|_| !scalar.origin_absent)?;
                Some(self.add_choice(scalar, self.levels.len(), constant, options))
            }
            // Round numbers go beyond the values already, and so does a strict threshold at the last of them.
            _ if self.predicate.syntax.gap.is_some() || self.round_numbers(options).is_some() => None,
            (Axis::Scalar(scalar), Form::Compare { comparator, operator, .. }) => {
                let (cut, last, upwards) = match comparator {
                    Comparator::GreaterOrEqual => (self.finite.end, self.finite.end - 1, true),
                    Comparator::LessOrEqual => (self.finite.start, self.finite.start, false),
                    _ => return None,
                };
                // An end of a `BETWEEN` cannot lose its `=`.
                let is_strict = operator.is_some();
                let constant = if is_strict { self.value(last) } else { self.beyond(last, upwards)? };
                let is_new = scalar.cuts.binary_search(&(cut as u32)).is_err();
                is_new.then(|| Outlying { is_strict, ..self.add_choice(scalar, cut, Datum::Number(constant), options) })
            }
            (Axis::Scalar(_), Form::List { .. }) => None,
        }
    }

    /// With a value that is in no row, all the others may be removed.
    fn add_to_list(&self, list: &mut List) -> Option<Outlying> {
        let has_none = list.length == list.listed.iter().filter(|&&listed| listed).count();
        let constant = self.absent_value().filter(|_| has_none)?;
        let position = list.listed.len() as u32;
        list.listed.push(false);
        list.movable = list.movable.iter().copied().chain([position]).collect();
        Some(Outlying { position, constant, is_strict: false })
    }

    /// The cut must be beyond all the others.
    fn add_choice(&self, scalar: &mut Scalar, cut: usize, constant: Datum, options: &Options) -> Outlying {
        let is_first = (cut as u32) < scalar.cuts[0];
        let (position, neighbour) = if is_first { (0, 0) } else { (scalar.cuts.len(), scalar.cuts.len() - 1) };
        let price = match &constant {
            Datum::Number(number) if self.predicate.domain.is_ordered() => self.ruler(options).exact_cost(number),
            _ => self.predicate.weight.clone(),
        };
        scalar.cuts.insert(position, cut as u32);
        scalar.costs.insert(position, float_cost(&price).max(scalar.costs[neighbour]));
        scalar.origin += u32::from(is_first);
        let position = position as u32;
        if let Tariff::PerChoice(others) = scalar.tariff.clone() {
            let of_choice =
                move |choice| if choice == position { price.clone() } else { others(choice - u32::from(is_first)) };
            scalar.tariff = Tariff::PerChoice(Arc::new(of_choice));
        }
        Outlying { position, constant, is_strict: false }
    }

    /// A constant that is none of the values.
    fn absent_value(&self) -> Option<Datum> {
        match self.predicate.domain {
            Domain::Text if self.words.first().is_some_and(String::is_empty) => {
                Some(Datum::Text(format!("{}?", self.words.last()?)))
            }
            Domain::Text => Some(Datum::Text(String::new())),
            Domain::Boolean => {
                (self.levels.len() == 1).then(|| Datum::Number(whole(u8::from(self.value(0).is_zero()))))
            }
            _ => self.beyond(self.finite.end - 1, true).map(Datum::Number),
        }
    }

    /// The next whole number or day past the value at a rank, if it can be written.
    fn beyond(&self, rank: usize, upwards: bool) -> Option<Exact> {
        let value = self.value(rank);
        let rounded = if upwards { value.floor() } else { value.ceil() };
        // A large float is the same after a step of 1.
        let steps = [whole(1), rounded.abs()].into_iter();
        let mut numbers = steps.map(|step| if upwards { &rounded + step } else { &rounded - step });
        numbers.find(|number| self.can_write(number) && self.predicate.domain.key_below(number).0 != self.levels[rank])
    }
}
