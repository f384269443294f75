//! Goes through the settings of some axes one by one, nearest first.

use crate::budget::{Budget, Halt};
use crate::goal::Goal;
use crate::search::{Search, Unfinished};
use crate::space::{Candidate, Heap, Queued, Region, Space};

/// Calls back with each candidate that changes only the `listed` axes, and that the goal allows. An error ends it.
pub fn each_setting(
    space: &Space,
    listed: &[bool],
    goal: &Goal,
    budget: &Budget,
    mut visit: impl FnMut(&Candidate) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let ending = each_region(&Search::new(space, goal, budget), listed, |Queued { first, .. }, _| {
        visit(&first).map_err(|halt| Unfinished { halt, next: first })
    });
    ending.map_err(|unfinished| unfinished.halt)
}

/// Visits the region of each setting that a search has a use for, with the first candidate of those that are left.
/// It has one form on each `listed` axis, and all on the others.
pub fn each_region(
    search: &Search,
    listed: &[bool],
    mut visit: impl FnMut(Queued<Region>, Option<&Candidate>) -> Result<(), Unfinished>,
) -> Result<(), Unfinished> {
    let Search { space, budget, .. } = *search;
    let blend = |where_listed: &Region, elsewhere: &Region| {
        let extent = |axis: usize| if listed[axis] { where_listed } else { elsewhere }.extents[axis].clone();
        Region { extents: (0..listed.len()).map(extent).collect() }
    };
    let whole = Region::whole(space);
    let mut waiting = Heap::from([search.queued(blend(&whole, &Region::only(&space.original())))]);
    while let Some(Queued { first, item: settings }) = waiting.pop() {
        if !search.cutoff().admits(&first) || search.is_satisfied() {
            break;
        }
        search.publish(Some(&first));
        let held = waiting.len() * (settings.bytes() + size_of::<Queued<Region>>());
        if let Some(halt) = budget.halt().or((held > budget.memory()).then_some(Halt::OutOfMemory)) {
            return Err(Unfinished { halt, next: first });
        }
        let Some(settings) = search.cutoff().shrink(settings, space, first.score.float()) else { continue };
        waiting.extend(settings.without_nearest(space).into_iter().map(|rest| search.queued(rest)));
        if !space.can_write(&first) || search.cutoff().rules_out(&first) {
            continue;
        }
        let later = waiting.peek().map(|next| &next.first);
        let region = Queued { item: blend(&Region::only(&first), &whole), first };
        visit(region, later).map_err(|unfinished| Unfinished {
            next: later.map_or(&unfinished.next, |later| later.min(&unfinished.next)).clone(),
            ..unfinished
        })?;
    }
    Ok(())
}
