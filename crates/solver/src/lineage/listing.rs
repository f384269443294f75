//! Goes through the settings of some axes one by one, nearest first.

use crate::budget::{Budget, Halt};
use crate::incumbents::Incumbents;
use crate::problem::{Goal, Unfinished};
use crate::space::{Candidate, Queue, Queued, Region, Space};

/// The candidates that have the original's picks on all axes but the listed ones.
#[derive(Clone, Copy)]
pub struct Listing<'a> {
    pub space: &'a Space,
    pub listed: &'a [bool],
    pub goal: &'a Goal,
    pub budget: &'a Budget<'a>,
    /// Whether to stop at the first repair found, however far it is.
    pub any_will_do: bool,
}

/// Calls back with each candidate that changes only the `listed` axes, and that the goal allows. An error ends it.
pub fn each_setting(
    space: &Space,
    listed: &[bool],
    goal: &Goal,
    budget: &Budget,
    mut visit: impl FnMut(&Candidate) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let listing = Listing { space, listed, goal, budget, any_will_do: false };
    let ending = listing.each(&mut Incumbents::new(goal, space), |setting, _, _| {
        visit(&setting).map_err(|halt| Unfinished { halt, next: setting })
    });
    ending.map_err(|unfinished| unfinished.halt)
}

impl Listing<'_> {
    /// Visits each that the incumbents have a use for, with the first of those that are left.
    pub fn each(
        self,
        incumbents: &mut Incumbents,
        mut visit: impl FnMut(Candidate, Option<&Candidate>, &mut Incumbents) -> Result<(), Unfinished>,
    ) -> Result<(), Unfinished> {
        let Self { space, budget, .. } = self;
        let least_score = self.goal.objective.least_score();
        let all = self.blend(&Region::whole(space), &Region::only(&space.original()));
        let mut queue = Queue::from([Queued::region(all, space, least_score)]);
        while let Some(Queued { first, item: region }) = queue.pop() {
            if !incumbents.cutoff().admits(&first) || (self.any_will_do && incumbents.best().is_some()) {
                break;
            }
            incumbents.publish(Some(&first), budget);
            let held = queue.len() * (region.bytes() + size_of::<Queued<Region>>());
            if let Some(halt) = budget.halt().or((held > budget.memory).then_some(Halt::OutOfMemory)) {
                return Err(Unfinished { halt, next: first });
            }
            let Some(region) = incumbents.cutoff().shrink(region, space, least_score) else { continue };
            queue
                .extend(region.without_nearest(space).into_iter().map(|rest| Queued::region(rest, space, least_score)));
            if !space.can_write(&first) || incumbents.cutoff().rules_out(&first) {
                continue;
            }
            let later = queue.peek().map(|next| &next.first);
            visit(first, later, incumbents).map_err(|unfinished| Unfinished {
                next: later.map_or(&unfinished.next, |later| later.min(&unfinished.next)).clone(),
                ..unfinished
            })?;
        }
        Ok(())
    }

    /// The first region on the axes that are listed, and the second on the others.
    pub fn blend(self, listed: &Region, others: &Region) -> Region {
        let extent = |(axis, &is_listed): (usize, &bool)| if is_listed { listed } else { others }.extents[axis].clone();
        Region { extents: self.listed.iter().enumerate().map(extent).collect() }
    }
}
