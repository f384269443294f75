//! Places a row's value among a predicate's choices, for a lineage.
//!
//! An index has only the values that gave the candidates. A lineage may have others, such as a count that
//! only some candidate comes to, so here each choice is taken at its own constant.

use datafusion::arrow::array::Array;
use datafusion::common::Result;
use sqlmend_solver::{Axis, RankTest, Scalar};

use crate::fetch::candidates::{Choices, Outlying, SubjectValues, cuts_after};
use crate::fetch::encoding::Subject;
use crate::sql::Datum;
use crate::syntax::Form;

/// Gives the slot of each value of a subject, as [`sqlmend_solver::Atom::Test`] defines them.
pub type Slotter<'a> = Box<dyn Fn(&dyn Array) -> Result<Vec<u32>> + 'a>;

impl Choices<'_> {
    /// For each choice of a threshold, the least key that lies above it. For any other axis, none.
    pub fn boundaries(&self, axis: usize) -> Vec<i128> {
        let column = &self.columns[axis];
        let (Axis::Scalar(scalar), &Form::Compare { comparator, .. }, true) =
            (&self.space.axes[axis], &column.predicate.syntax.form, column.predicate.is_threshold())
        else {
            return Vec::new();
        };
        let after = cuts_after(comparator);
        let of_number = |number, after: bool| {
            let (key, is_exact) = column.predicate.domain.key_below(number);
            key.saturating_add(i128::from(after || !is_exact))
        };
        let boundary = |(choice, &cut): (usize, &u32)| {
            if let Some(Outlying { position, constant: Datum::Number(number), is_strict }) = &column.outlying
                && *position as usize == choice
            {
                return of_number(number, after != *is_strict);
            }
            let own_rank = (cut as usize).checked_sub(after.into()).filter(|rank| column.finite.contains(rank));
            match (self.multiples[axis].get(choice), &column.predicate.constants[0], own_rank) {
                (Some(multiple), ..) => of_number(multiple, after),
                (_, Datum::Number(own), _) if choice as u32 == scalar.origin => of_number(own, after),
                (_, _, Some(rank)) => column.levels[rank] + i128::from(after),
                // It has gained its `=`.
                _ if after => column.levels[column.finite.start],
                _ => column.levels[column.finite.end - 1] + 1,
            }
        };
        scalar.cuts.iter().enumerate().map(boundary).collect()
    }

    pub fn slotter(&self, axis: usize) -> Slotter<'_> {
        if let Some(edit) = self.edit(axis) {
            return Box::new(|values| edit.slots(values));
        }
        let column = &self.columns[axis];
        let boundaries = self.boundaries(axis);
        let form = &self.space.axes[axis];
        let never = match form {
            Axis::Scalar(Scalar { test: RankTest::AtLeast | RankTest::Below, .. }) => 0,
            Axis::Scalar(scalar) => scalar.cuts.len() as u32,
            Axis::List(list) => list.listed.len() as u32,
        };
        // `rank` is the value's among those that gave the candidates, if it is one of them.
        let matching = move |rank: Option<usize>, is_a_constant: &dyn Fn() -> bool| match (form, rank) {
            (Axis::List(_), Some(rank)) => rank as u32,
            (Axis::List(_), None) => never + u32::from(is_a_constant()),
            (Axis::Scalar(scalar), Some(rank)) => choice_of(scalar, rank as u32).unwrap_or(never),
            (Axis::Scalar(scalar), None) => {
                if is_a_constant() {
                    scalar.origin
                } else {
                    never
                }
            }
        };
        let constants = constant_keys(column);
        Box::new(move |values| {
            let of_key = |key: i128| match boundaries.is_empty() {
                true => matching(column.levels.binary_search(&key).ok(), &|| constants.contains(&key)),
                false => boundaries.partition_point(|&boundary| boundary <= key) as u32,
            };
            let of_text = |word: String| {
                let word = Datum::Text(word);
                let (rank, is_present) = column.locate(&word);
                matching(is_present.then_some(rank), &|| column.predicate.constants.contains(&word))
            };
            Ok(Subject::new(values, &column.predicate.domain)?.slots(values.len(), never, of_key, of_text))
        })
    }
}

/// The choice of an equality that matches a rank. An absent origin shares its cut with the next choice.
fn choice_of(scalar: &Scalar, rank: u32) -> Option<u32> {
    let choice = scalar.cuts.partition_point(|&cut| cut <= rank).checked_sub(1)? as u32;
    (scalar.cuts[choice as usize] == rank && !(scalar.origin_absent && choice == scalar.origin)).then_some(choice)
}

fn constant_keys(column: &SubjectValues) -> Vec<i128> {
    let key = |constant: &Datum| match constant {
        Datum::Number(number) => Some(column.predicate.domain.key_below(number)).filter(|(_, is_exact)| *is_exact),
        Datum::Text(_) => None,
    };
    column.predicate.constants.iter().filter_map(key).map(|(key, _)| key).collect()
}
