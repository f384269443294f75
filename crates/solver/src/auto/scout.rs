//! Tries a spread of single candidates, far ones too. It proves nothing, but a repair found early
//! shrinks the space, and is what a search that runs out of time can show.

use fastrand::Rng;

use super::cells::Cells;
use super::grid::{Grid, MOST_BOXES};
use super::visit::Visitor;
use crate::bounds::Real;
use crate::region::{Extent, Region, Subsets};
use crate::{Axis, List, Pick, RankTest};

impl<'a, F: Real> Visitor<'a, '_, F> {
    /// `cells` are those of the whole space. The same `round` tries the same candidates.
    pub fn scout(&mut self, cells: &Cells<'a, F>, round: u64) {
        let (context, mut random) = (self.context, Rng::with_seed(round));
        let space = context.exact.space;
        let least_penalty = self.problem.least_penalty();
        let Some(mut region) = self.results.cutoff().shrink(Region::whole(space), space, least_penalty) else {
            return;
        };
        let leader = self.results.leader().unwrap_or_else(|| space.original());

        // Most of the best guesses differ from the original, or from the best so far, in a few axes.
        let mut points: Vec<(usize, Vec<u32>, (u32, u32))> = Vec::new();
        for (position, (axis, lead)) in space.axes.iter().zip(&leader.moves).enumerate() {
            let strays = round > 0 && random.bool();
            match (axis, &region.extents[position], &lead.pick) {
                (Axis::Scalar(scalar), &Extent::Choices(low, high), &Pick::Choice { choice, .. }) => {
                    let kept = if random.bool() { scalar.origin } else { choice.clamp(low, high) };
                    if scalar.test == RankTest::NotEqual || cells.places.is_some() {
                        let choice = if strays { near(kept, (low, high), &mut random) } else { kept };
                        region.extents[position] = Extent::Choices(choice, choice);
                        points.push((position, vec![choice], (choice, choice)));
                    } else {
                        // Now and then each threshold may also admit everything.
                        let loosest = if scalar.test == RankTest::AtLeast { low } else { high };
                        let room =
                            points.iter().map(|(_, choices, _)| choices.len()).product::<usize>() < MOST_BOXES / 16;
                        let second = (round % 4 == 1 && room && loosest != kept).then_some(loosest);
                        points.push((position, [kept].into_iter().chain(second).collect(), (low, high)));
                    }
                }
                (Axis::List(list), ..) => {
                    let toggles = if strays { toggles(list, &mut random) } else { lead.toggles().to_vec() };
                    region.extents[position] = Extent::Subsets(Subsets::only(toggles));
                }
                _ => unreachable!("an extent is of its axis's kind"),
            }
        }
        let needs_narrowing = cells.places.is_some() || points.len() < space.axes.len();
        let narrowed = needs_narrowing.then(|| cells.narrow(&region, &context));
        let cells = narrowed.as_ref().unwrap_or(cells);
        if cells.len == 0 {
            return self.settle(region, cells);
        }
        let grid = spread(points, Grid::size_for(cells.len / 2), &mut random);
        let promising = self.harvest(&grid, &region, cells, least_penalty).promising;
        if let Some(point) = promising.and_then(|prospect| grid.one_box(&region, prospect.place))
            && let Some(penalty) = self.problem.confirm(&point.nearest(space), context.budget)
        {
            self.results.accept(point, penalty);
        }
    }
}

/// Adds choices to each axis in turn, while the grid has room.
fn spread(mut axes: Vec<(usize, Vec<u32>, (u32, u32))>, most: usize, random: &mut Rng) -> Grid {
    let mut turns: Vec<usize> = (0..axes.len()).collect();
    let mut boxes: usize = axes.iter().map(|(_, choices, _)| choices.len()).product();
    for round in 0..256 {
        random.shuffle(&mut turns);
        for &turn in &turns {
            let (_, choices, extent) = &mut axes[turn];
            let choice = match round {
                2 => extent.0,
                3 => extent.1,
                _ => near(choices[0], *extent, random),
            };
            let grown = boxes / choices.len() * (choices.len() + 1);
            if grown <= most && !choices.contains(&choice) {
                choices.push(choice);
                boxes = grown;
            }
        }
    }
    let slabs = axes.into_iter().map(|(axis, mut choices, _)| {
        choices.sort_unstable();
        (axis, choices.into_iter().map(|choice| (choice, choice)).collect())
    });
    Grid::new(slabs.collect())
}

/// A choice on either side of `centre`: anywhere half the time, else at a small scale as often as a large.
fn near(centre: u32, (low, high): (u32, u32), random: &mut Rng) -> u32 {
    let upwards = centre == low || (centre < high && random.bool());
    let room = if upwards { high - centre } else { centre - low };
    let steps = match random.bool() {
        true => random.u32(..=room),
        false => (f64::from(room + 1).powf(random.f64()) as u32).min(room),
    };
    if upwards { centre + steps } else { centre - steps }
}

/// Some additions, some removals, or both: from one of them up to all.
fn toggles(list: &List, random: &mut Rng) -> Vec<u32> {
    let chance = (list.movable.len() as f64).powf(0.25 - 1.25 * random.f64());
    let spared = [None, Some(true), Some(false)][random.usize(..3)];
    let chosen = |rank: &u32| Some(list.listed[*rank as usize]) != spared && random.f64() < chance;
    list.movable.iter().copied().filter(chosen).collect()
}
