//! The constants that no repair changes, and what would let each of them move.

use super::predicate::Repairable;
use super::sites::BoundSites;
use crate::syntax::{Constrained, Judged, Site};
use crate::text::{identifier, one_line, quoted};

/// What would let a constant move.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// This entry in the option `free`.
    Free(String),
    /// The same, but the constraint is then judged on the result, as it stands in the outer `HAVING`.
    FreeOnResult(String),
    /// Taking it out of the option `fixed`.
    Unfix,
    /// A `$name` in its place, and the option `vary`.
    Vary,
}

/// A condition whose constants stay as they are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Held {
    pub text: String,
    pub remedy: Remedy,
}

/// `free` are the predicates that may change, and `fixed` those that the option names.
pub fn held(
    statement: &Constrained,
    bound: &BoundSites,
    free: &[Repairable],
    fixed: &[Repairable],
    judged: Judged,
    text: &str,
) -> Vec<Held> {
    let is_among = |site: &Site, predicates: &[Repairable]| {
        predicates.iter().any(|predicate| predicate.syntax.is(&site.predicate))
    };
    let mut held: Vec<Held> = Vec::new();
    for (number, site) in statement.sites.all.iter().enumerate().filter(|(_, site)| !is_among(site, free)) {
        let term = &text[site.predicate.term.clone()];
        let remedy = match bound.all.get(number) {
            _ if is_among(site, fixed) => Remedy::Unfix,
            Some(Some(predicate)) => {
                let entry = match &predicate.mentions[..] {
                    [column] => identifier(&column.name),
                    _ => quoted(term),
                };
                if site.is_in_outer_having && judged == Judged::Rows {
                    Remedy::FreeOnResult(entry)
                } else {
                    Remedy::Free(entry)
                }
            }
            _ => Remedy::Vary,
        };
        let other_end_moves = free.iter().any(|predicate| predicate.syntax.term == site.predicate.term);
        held.push(Held {
            text: if other_end_moves { site.predicate.expr.to_string() } else { one_line(term) },
            remedy,
        });
    }
    held.extend(statement.sites.others.iter().map(|term| Held { text: one_line(term), remedy: Remedy::Vary }));
    held.dedup();
    held
}
