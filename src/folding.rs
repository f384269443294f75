//! Which repairs are near-copies of a nearer one, and need no line of their own.

use crate::alteration::Alteration;
use crate::answer::{Answer, Repair};

/// Whether a repair makes every change of another, only further, or with more beside.
pub fn is_near_copy(repair: &Repair, of: &Repair) -> bool {
    of.alterations().all(|idea| repair.alterations().any(|alteration| idea.is_like(alteration)))
}

/// Whether two repairs make the same changes, however far.
pub fn is_same_idea(one: &Repair, other: &Repair) -> bool {
    is_near_copy(one, other) && is_near_copy(other, one)
}

pub fn is_round(repair: &Repair) -> bool {
    repair.alterations().all(Alteration::is_round)
}

/// The positions of the repairs that are shown in full.
pub fn unfolded(answer: &Answer) -> Vec<usize> {
    let mut shown: Vec<usize> = Vec::new();
    for (position, repair) in answer.repairs.iter().enumerate() {
        if answer.setting.lists_all || !shown.iter().any(|&nearer| is_near_copy(repair, &answer.repairs[nearer])) {
            shown.push(position);
        }
    }
    shown
}
