//! Merges the cells that no candidate of a region tells apart.

use foldhash::HashMap;

use super::cells::{Cells, Chunk, Context, MANY, combine, each};
use crate::bounds::{LANES, Pack, Real};
use crate::index::BLOCK;
use crate::region::{Extent, Region};
use crate::{Axis, RankTest};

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
    fn new(column: usize, region: &Region, decided: u64, room: usize, context: &Context) -> Option<Self> {
        let mut borders: Vec<u32> = Vec::new();
        for (position, (extent, axis)) in region.extents.iter().zip(context.axes()).enumerate() {
            match (extent, axis) {
                _ if axis.column() != column || decided >> position & 1 == 1 => {}
                (&Extent::Choices(low, high), Axis::Scalar(scalar)) if (high - low) as usize <= room => {
                    let cuts = &scalar.cuts[low as usize..=high as usize];
                    borders.extend(cuts);
                    if matches!(scalar.test, RankTest::Equal | RankTest::NotEqual) {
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

impl<'a, F: Real> Cells<'a, F> {
    /// Fewer cells with the same totals for every candidate, if they can be had cheaply.
    /// `speculate` also tries where it is not known that many cells are alike.
    pub fn merged(&self, region: &Region, speculate: bool, context: &Context<'a>) -> Option<Self> {
        if self.places.is_some() {
            return None;
        }
        let room = 4 * self.len + 64;
        let classes = |column| Classes::new(column, region, self.decided, room, context);
        let classes: Vec<Classes> = (0..context.columns()).map(classes).collect::<Option<_>>()?;
        let combinations = classes.iter().try_fold(1_u64, |size, next| size.checked_mul(next.count()))?;
        if combinations > self.len as u64 / 2 && !(speculate && self.len <= MANY) {
            return None;
        }
        context.budget.count_clusters(self.len);
        // Each thread merges its own share, so a few cells stay twice.
        let threads = if self.len > MANY { rayon::current_num_threads() } else { 1 };
        let shares: Vec<_> = self.chunks.chunks(self.chunks.len().div_ceil(threads).max(1)).collect();
        let merged = each(&shares, self.len, |share| {
            let slots = match combinations <= 4 * room as u64 {
                true => Slots::Dense(vec![0; combinations as usize]),
                false => Slots::Hashed(HashMap::with_capacity_and_hasher(self.len, Default::default())),
            };
            merge(share, &classes, slots, context)
        });
        Some(Self::new(merged.into_iter().flatten().collect(), self.settled.clone(), self.decided, context))
    }
}

fn merge<'a, F: Real>(
    chunks: &[Chunk<F>],
    classes: &[Classes],
    mut slots: Slots,
    context: &Context,
) -> Vec<Chunk<'a, F>> {
    let mut ranks: Vec<Vec<u32>> = vec![Vec::new(); context.columns()];
    let mut packs: Vec<Vec<Pack<F>>> = vec![Vec::new(); context.program.packs.len()];
    let mut len = 0;
    for chunk in chunks {
        let mut keys = vec![0_u64; chunk.len()];
        for classes in classes.iter().filter(|classes| classes.count() > 1) {
            let (count, last) = (classes.count(), classes.table.len() - 1);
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
        for (column, ranks) in ranks.iter_mut().enumerate() {
            let source = chunk.ranks(column);
            ranks.extend(firsts.iter().map(|&cell| source[cell]));
        }
        for ((pack, totals), fold) in packs.iter_mut().enumerate().zip(context.folds()) {
            totals.resize(len, [F::zero(); LANES]);
            for (&slot, &cell) in keys.iter().zip(chunk.pack(pack, context).iter()) {
                totals[slot as usize] = combine(fold, totals[slot as usize], cell);
            }
        }
    }

    let faithful = context.program.is_faithful();
    let matters = |&cell: &usize| !faithful || packs.iter().any(|totals| totals[cell] != [F::zero(); LANES]);
    let kept: Vec<usize> = (0..len).filter(matters).collect();
    let chunk =
        |cells: &[usize]| Chunk::Copied { len: cells.len(), ranks: pick(&ranks, cells), packs: pick(&packs, cells) };
    kept.chunks(BLOCK).map(chunk).collect()
}

fn pick<T: Copy>(columns: &[Vec<T>], cells: &[usize]) -> Vec<T> {
    let mut picked = Vec::with_capacity(columns.len() * cells.len());
    columns.iter().for_each(|column| picked.extend(cells.iter().map(|&cell| column[cell])));
    picked
}
