//! Merges the cells that no candidate of a region tells apart.

use std::sync::Arc;

use foldhash::HashMap;

use super::chunk::Chunk;
use super::undecided::Cells;
use super::{packs, parallel};
use crate::index::BLOCK;
use crate::interval::{LANES, Pack, Real};
use crate::model::index::context::Context;
use crate::space::{Axis, AxisSet, Extent, Region};

/// A column's table of classes may have so many entries for each cell, and this many for nothing.
/// A longer one would take longer to write than the cells take to merge.
const ENTRIES_A_CELL: usize = 4;
const FREE_ENTRIES: usize = 64;
/// Slots are an array, and not a hash table, while it is at most so many times as long as that.
const DENSE_SLOTS: u64 = 4;
/// Past this many cells their hash table falls out of the cache, and a merge that may gain nothing is too dear.
const MOST_SPECULATIVE: usize = 1 << 18;

/// When a merge is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Only if it must at least halve the cells.
    Certain,
    /// Also where it is not known that many cells are alike.
    Speculative,
}

/// Numbers the runs of one column's ranks that every candidate treats alike.
struct Classes {
    column: usize,
    /// Ranks below this are in class 0.
    start: u32,
    /// The class of each rank from `start - 1` on. Later ranks are in the last one.
    table: Vec<u32>,
}

impl Classes {
    /// `None` if the table would be longer than `room`.
    fn new(column: usize, region: &Region, passed: AxisSet, room: usize, context: &Context) -> Option<Self> {
        let mut borders: Vec<u32> = Vec::new();
        for (position, (extent, axis)) in region.extents.iter().zip(context.axes()).enumerate() {
            match (extent, axis) {
                _ if axis.column() != column || passed.contains(position) => {}
                (&Extent::Choices(low, high), Axis::Scalar(scalar)) if (high - low) as usize <= room => {
                    let cuts = &scalar.cuts[low as usize..=high as usize];
                    borders.extend(cuts);
                    if !scalar.test.is_threshold() {
                        borders.extend(cuts.iter().map(|cut| cut + 1));
                    }
                }
                (_, Axis::List(list)) if list.listed.len() <= room => borders.extend(0..list.listed.len() as u32),
                _ => return None,
            }
        }
        let start = borders.iter().copied().min().unwrap_or(0);
        let width = borders.iter().map(|border| (border - start) as usize + 2).max().unwrap_or(1);
        if width > room {
            return None;
        }
        let mut table = vec![0; width];
        borders.iter().for_each(|border| table[(border - start) as usize + 1] = 1);
        (1..width).for_each(|at| table[at] += table[at - 1]);
        Some(Self { column, start, table })
    }

    fn count(&self) -> u64 {
        u64::from(self.table[self.table.len() - 1]) + 1
    }
}

/// Where each combination of classes has its merged cell, plus one.
enum Slots {
    Dense(Vec<u32>),
    Hashed(HashMap<u64, u32>),
}

/// Fewer cells with the same totals for every candidate of the region, if they can be had cheaply.
pub fn merged<'a, F: Real>(
    cells: &Cells<'a, F>,
    region: &Region,
    effort: Effort,
    context: &'a Context,
) -> Option<Cells<'a, F>> {
    // Under a `LIMIT` the order of the rows matters.
    if cells.places.is_some() {
        return None;
    }
    let room = ENTRIES_A_CELL * cells.len + FREE_ENTRIES;
    let classes = |&column: &usize| Classes::new(column, region, cells.passed, room, context);
    let classes: Vec<Classes> = context.columns(cells.passed).iter().map(classes).collect::<Option<_>>()?;
    let combinations = classes.iter().try_fold(1_u64, |size, next| size.checked_mul(next.count()))?;
    let may_speculate = effort == Effort::Speculative && cells.len <= MOST_SPECULATIVE;
    if combinations > cells.len as u64 / 2 && !may_speculate {
        return None;
    }
    context.budget.count_reads(cells.len);
    // Each thread merges its own share, so a few cells stay twice.
    let merged = parallel::map(&parallel::shares(&cells.chunks, cells.len), cells.len, |share| {
        let slots = match combinations <= DENSE_SLOTS * room as u64 {
            true => Slots::Dense(vec![0; combinations as usize]),
            false => Slots::Hashed(HashMap::with_capacity_and_hasher(cells.len, Default::default())),
        };
        merge(share, &classes, slots, context)
    });
    Some(Cells::new(merged.into_iter().flatten().collect(), cells.sure.clone(), cells.passed, context))
}

fn merge<'a, F: Real>(
    chunks: &[Chunk<F>],
    classes: &[Classes],
    mut slots: Slots,
    context: &Context,
) -> Vec<Chunk<'a, F>> {
    let columns: Arc<[usize]> = classes.iter().map(|classes| classes.column).collect();
    let mut ranks: Vec<Vec<u32>> = vec![Vec::new(); columns.len()];
    let mut sums: Vec<Vec<Pack<F>>> = vec![Vec::new(); context.program().packs.len()];
    let mut len = 0;
    for chunk in chunks {
        let mut keys = vec![0_u64; chunk.len()];
        for classes in classes.iter().filter(|classes| classes.count() > 1) {
            let count = classes.count();
            let last = classes.table.len() - 1;
            for (key, &rank) in keys.iter_mut().zip(chunk.ranks(classes.column)) {
                let at = ((rank + 1).saturating_sub(classes.start) as usize).min(last);
                *key = *key * count + u64::from(classes.table[at]);
            }
        }
        let mut firsts = Vec::new();
        for (cell, key) in keys.iter_mut().enumerate() {
            let slot = match &mut slots {
                Slots::Dense(slots) => &mut slots[*key as usize],
                Slots::Hashed(slots) => slots.entry(*key).or_default(),
            };
            if *slot == 0 {
                len += 1;
                *slot = len as u32;
                firsts.push(cell);
            }
            *key = u64::from(*slot - 1);
        }
        for (&column, ranks) in columns.iter().zip(&mut ranks) {
            let source = chunk.ranks(column);
            ranks.extend(firsts.iter().map(|&cell| source[cell]));
        }
        for ((pack, totals), combine) in sums.iter_mut().enumerate().zip(context.combines()) {
            totals.resize(len, [F::zero(); LANES]);
            for (&slot, &cell) in keys.iter().zip(chunk.pack(pack, context).iter()) {
                totals[slot as usize] = packs::add(combine, totals[slot as usize], cell);
            }
        }
    }

    // A cell whose features are all zero changes no verdict, unless the features hide something.
    let faithful = context.is_faithful();
    let matters = |&cell: &usize| !faithful || sums.iter().any(|totals| totals[cell] != [F::zero(); LANES]);
    let kept: Vec<usize> = (0..len).filter(matters).collect();
    let chunk = |cells: &[usize]| Chunk::Copied {
        len: cells.len(),
        columns: columns.clone(),
        ranks: pick(&ranks, cells),
        packs: pick(&sums, cells),
    };
    kept.chunks(BLOCK).map(chunk).collect()
}

fn pick<T: Copy>(columns: &[Vec<T>], cells: &[usize]) -> Vec<T> {
    let mut picked = Vec::with_capacity(columns.len() * cells.len());
    columns.iter().for_each(|column| picked.extend(cells.iter().map(|&cell| column[cell])));
    picked
}
