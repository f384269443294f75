//! Tries a random grid of single candidates, far ones too, with one summed-area table.

use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::interval::Real;
use crate::model::index::cells::Cells;
use crate::model::index::table::{Grid, MOST_BOXES, Slab};
use crate::model::index::visitor::IndexVisitor;
use crate::space::{Axis, Candidate, Extent, List, Pick, RankTest, Region, Subsets};

/// In one round of so many, each threshold may also admit everything. That finds the repairs that
/// need most of the rows, but doubles the grid for each axis.
const ROUNDS_A_LOOSENING: u64 = 4;
/// The loosest choices may fill the grid up to this size, which leaves room for others.
const LOOSENED_BOXES: usize = MOST_BOXES / 16;
/// How often each axis is offered one more choice. By then a grid is full, or its axes have few choices.
const TURNS: usize = 256;
/// The turns at which an axis is offered its first choice, and its last.
const TURN_OF_FIRST: usize = 2;
const TURN_OF_LAST: usize = 3;
/// Of n values, each is toggled with a chance of n^e, for an e from -1 up to this. So it toggles from one
/// value up to all, and all in a fifth of the rounds.
const LARGEST_EXPONENT: f64 = 0.25;

/// The choices of one axis that will be tried.
struct Sample {
    axis: usize,
    /// The others are drawn around the first.
    choices: Vec<u32>,
    /// Where they may be drawn from.
    range: RangeInclusive<u32>,
}

pub fn guess<'a, F: Real>(root: &Cells<'a, F>, round: u64, visitor: &mut IndexVisitor<'a, F>) {
    let context = visitor.context;
    let space = context.space();
    let least_score = context.problem.goal.objective.least_score();
    let Some(mut region) = context.search.cutoff().shrink(Region::whole(space), space, least_score) else {
        return;
    };
    let mut random = Rng::with_seed(round);
    let best = context.search.best().unwrap_or_else(|| space.original());

    let held = held_axes(&best, context.search.cutoff().rules.max_changes, &mut random);

    // Most of the best guesses differ from the original, or from the best so far, in a few axes.
    let mut samples: Vec<Sample> = Vec::new();
    for (position, (axis, best)) in space.axes.iter().zip(&best.moves).enumerate() {
        let strays = round > 0 && random.bool();
        match (axis, &region.extents[position], &best.pick) {
            (Axis::Scalar(scalar), ..) if held.contains(&position) => {
                let choice = scalar.origin;
                region.extents[position] = Extent::Choices(choice, choice);
                samples.push(Sample { axis: position, choices: vec![choice], range: choice..=choice });
            }
            (Axis::List(_), ..) if held.contains(&position) => {
                region.extents[position] = Extent::Subsets(Subsets::only(Vec::new()));
            }
            (Axis::Scalar(scalar), &Extent::Choices(low, high), &Pick::Choice { choice, .. }) => {
                let kept = if random.bool() { scalar.origin } else { choice.clamp(low, high) };
                if scalar.test == RankTest::NotEqual || root.places.is_some() {
                    // A table cannot vary this axis, so it has one choice a round.
                    let choice = if strays { near(kept, low..=high, &mut random) } else { kept };
                    region.extents[position] = Extent::Choices(choice, choice);
                    samples.push(Sample { axis: position, choices: vec![choice], range: choice..=choice });
                } else {
                    let loosest = if scalar.test == RankTest::AtLeast { low } else { high };
                    let loosens =
                        round % ROUNDS_A_LOOSENING == 1 && boxes(&samples) < LOOSENED_BOXES && loosest != kept;
                    let choices = [kept].into_iter().chain(loosens.then_some(loosest)).collect();
                    samples.push(Sample { axis: position, choices, range: low..=high });
                }
            }
            (Axis::List(list), ..) => {
                let toggles = if strays { toggles(list, &mut random) } else { best.toggles().to_vec() };
                region.extents[position] = Extent::Subsets(Subsets::only(toggles));
            }
            _ => unreachable!("an extent is of its axis's kind"),
        }
    }
    let needs_narrowing = root.places.is_some() || samples.len() < space.axes.len();
    let narrowed = needs_narrowing.then(|| root.narrow(&region, context));
    let cells = narrowed.as_ref().unwrap_or(root);
    if cells.len == 0 {
        visitor.decide(&region, cells);
        return;
    }
    let grid = spread(samples, Grid::size_for(cells.len / 2), &mut random);
    let promising = visitor.bound_boxes(&grid, &region, cells, least_score).promising;
    if let Some(point) = promising.and_then(|prospect| grid.one_box(&region, prospect.coordinates))
        && let Some(score) = context.problem.confirm(&point.nearest(space), context.budget)
    {
        context.accept(point, score);
    }
}

/// Random axes to leave as they are, so that no more than `max_changes` can change. Each that the best repair
/// changes is spared half the time.
fn held_axes(best: &Candidate, max_changes: usize, random: &mut Rng) -> Vec<usize> {
    if max_changes >= best.moves.len() {
        return Vec::new();
    }
    let mut axes: Vec<usize> = (0..best.moves.len()).collect();
    random.shuffle(&mut axes);
    axes.sort_by_cached_key(|&axis| best.moves[axis].is_change() && random.bool());
    axes.truncate(axes.len() - max_changes);
    axes
}

fn boxes(samples: &[Sample]) -> usize {
    samples.iter().map(|sample| sample.choices.len()).product()
}

/// Adds choices to each axis in turn, while the grid has at most `most` boxes.
fn spread(mut samples: Vec<Sample>, most: usize, random: &mut Rng) -> Grid {
    let mut order: Vec<usize> = (0..samples.len()).collect();
    let mut boxes = boxes(&samples);
    for turn in 0..TURNS {
        random.shuffle(&mut order);
        for &position in &order {
            let Sample { choices, range, .. } = &mut samples[position];
            let choice = match turn {
                TURN_OF_FIRST => *range.start(),
                TURN_OF_LAST => *range.end(),
                _ => near(choices[0], range.clone(), random),
            };
            let grown = boxes / choices.len() * (choices.len() + 1);
            if grown <= most && !choices.contains(&choice) {
                choices.push(choice);
                boxes = grown;
            }
        }
    }
    let line = |Sample { axis, mut choices, .. }| {
        choices.sort_unstable();
        (axis, choices.into_iter().map(|choice| Slab { low: choice, high: choice }).collect())
    };
    Grid::new(samples.into_iter().map(line).collect())
}

/// A choice on either side of `centre`: anywhere half the time, else at a small scale as often as a large.
pub(crate) fn near(centre: u32, range: RangeInclusive<u32>, random: &mut Rng) -> u32 {
    let (low, high) = range.into_inner();
    let upwards = centre == low || (centre < high && random.bool());
    let room = if upwards { high - centre } else { centre - low };
    let steps = match random.bool() {
        true => random.u32(..=room),
        false => (f64::from(room + 1).powf(random.f64()) as u32).min(room),
    };
    if upwards { centre + steps } else { centre - steps }
}

/// Some additions, some removals, or both.
fn toggles(list: &List, random: &mut Rng) -> Vec<u32> {
    let chance = (list.movable.len() as f64).powf(LARGEST_EXPONENT - (1.0 + LARGEST_EXPONENT) * random.f64());
    let spared = [None, Some(true), Some(false)][random.usize(..3)];
    let is_chosen = |rank: &u32| Some(list.listed[*rank as usize]) != spared && random.f64() < chance;
    list.movable.iter().copied().filter(is_chosen).collect()
}
