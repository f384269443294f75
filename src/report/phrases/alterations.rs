//! A change in a few words and symbols.

use crate::answer::Alteration;
use crate::text::listed;

/// The new constant, or a list's additions and removals.
pub fn brief(alteration: &Alteration) -> String {
    match alteration {
        Alteration::Constant { comparator, new_comparator, new, .. } if comparator != new_comparator => {
            format!("{} {new}", new_comparator.symbol())
        }
        Alteration::Constant { new, .. } | Alteration::Name { new, .. } => new.clone(),
        Alteration::List { added, removed, .. } if added.is_empty() && removed.is_empty() => "as written".to_owned(),
        Alteration::List { added, removed, .. } => {
            let verbs = [("add", added), ("remove", removed)].into_iter().filter(|(_, values)| !values.is_empty());
            let parts = verbs.map(|(verb, values)| format!("{verb} {}", listed(values, values.len())));
            parts.collect::<Vec<_>>().join(", ")
        }
        _ => summary(alteration),
    }
}

/// Such as `gpa >= 3.8 → 3.9`.
pub fn summary(alteration: &Alteration) -> String {
    halves(alteration).join(" ")
}

/// The [`summary`], cut before its arrow if it has one.
pub fn halves(alteration: &Alteration) -> Vec<String> {
    let moved = |old: String| vec![old, format!("→ {}", brief(alteration))];
    match alteration {
        Alteration::Constant { subject, comparator, old, new_comparator, new, .. } => {
            let written = format!("{subject} {} {old}", comparator.symbol());
            if (comparator, old) == (new_comparator, new) { vec![written] } else { moved(written) }
        }
        Alteration::List { subject, negated, .. } => {
            vec![format!("{subject} {}IN: {}", if *negated { "NOT " } else { "" }, brief(alteration))]
        }
        Alteration::Name { name, old, .. } => moved(format!("${name} = {old}")),
        Alteration::Drop { term } => vec![format!("drop {term}")],
        Alteration::Add { column, comparator, value, .. } => {
            vec![format!("add {column} {} {value}", comparator.symbol())]
        }
        Alteration::Outer { table } => vec![format!("LEFT JOIN {table}")],
        Alteration::Widen { equality, gap, is_in_days } => {
            vec![equality.clone(), format!("→ within {gap}{}", if *is_in_days { " days" } else { "" })]
        }
    }
}
