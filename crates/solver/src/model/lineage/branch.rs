//! The branching rule: split the axis to which most undecided rows are owed.

use super::bounds::{Bounds, Rows, Source, Total};
use crate::lineage::Presence;
use crate::space::{Axis, Extent, Region, Space};

/// So many undecided rows are traced. More would choose a little better, and cost more than a visit.
const SAMPLE: usize = 32;

/// For each axis, how much of a sample of the undecided rows is owed to it.
pub struct Blame {
    shares: Vec<f64>,
    /// The slots of the rows that are.
    slots: Vec<Vec<u32>>,
}

/// An undecided row that is being traced.
#[derive(Clone, Copy)]
struct Trace {
    layer: usize,
    row: usize,
    /// How much of the sample it stands for.
    weight: f64,
    /// How many of its witnesses may be traced.
    witnesses: usize,
}

impl Blame {
    pub fn new(space: &Space) -> Self {
        Self { shares: vec![0.0; space.axes.len()], slots: vec![Vec::new(); space.axes.len()] }
    }

    /// Splits the region that `bounds` are of, which has several candidates. It `is_tied` if it lies just as far
    /// off as the k-th incumbent.
    pub fn split(&mut self, region: Region, bounds: &Bounds, space: &Space, is_tied: bool) -> Vec<Region> {
        self.shares.fill(0.0);
        self.slots.iter_mut().for_each(Vec::clear);
        let rows = &bounds.rows;
        let layer = rows.layers.len() - 1;
        let sample = bounds.sample_undecided(SAMPLE);
        for &row in &sample {
            let trace = Trace { layer, row, weight: 1.0, witnesses: SAMPLE.div_ceil(sample.len()) };
            self.trace(&rows.layers[layer].presence, trace, rows);
        }

        let blamed = (0..self.shares.len()).filter(|&axis| !self.slots[axis].is_empty());
        let Some(axis) = blamed.max_by(|&a, &b| self.shares[a].total_cmp(&self.shares[b])) else {
            // Only margins are to blame, so the candidates must be taken one by one.
            let nearest = Region::only(&region.nearest(space));
            return region.without_nearest(space).into_iter().chain([nearest]).collect();
        };
        let slots = &mut self.slots[axis];
        slots.sort_unstable();
        let extents = match (&region.extents[axis], &space.axes[axis]) {
            (Extent::Subsets(subsets), _) => {
                // Among ties only the order can prune.
                let runs = slots.chunk_by(|a, b| a == b).filter(|_| !is_tied);
                let heaviest = runs.max_by_key(|run| run.len()).map(|run| run[0]);
                subsets.branch(heaviest).into_iter().flatten().map(Extent::Subsets).collect()
            }
            // Any other value may cost far more than the user's own.
            (&Extent::Choices(low, high), Axis::Scalar(scalar))
                if !scalar.test.is_threshold() && (low..=high).contains(&scalar.origin) =>
            {
                Extent::around(scalar.origin, low, high)
            }
            (&Extent::Choices(low, high), _) => {
                // The middle choice takes fewer visits than the median row, so long as it parts some rows.
                let middle = (low.midpoint(high) + 1).clamp(slots[0], slots[slots.len() - 1]).clamp(low + 1, high);
                vec![Extent::Choices(low, middle - 1), Extent::Choices(middle, high)]
            }
        };
        extents.into_iter().map(|extent| region.with(axis, extent)).collect()
    }

    /// Follows a formula that is undecided for a row down to the atoms that make it so.
    fn trace(&mut self, formula: &Presence, trace: Trace, rows: &Rows) {
        let atoms = &rows.layers[trace.layer].atoms;
        match formula {
            Presence::Not(inner) => self.trace(inner, trace, rows),
            Presence::All(parts) | Presence::Any(parts) => {
                for part in parts {
                    let truth = part.truth(&|atom| atoms[atom].holds.get(trace.row));
                    if truth.sure != truth.possible {
                        self.trace(part, trace, rows);
                    }
                }
            }
            Presence::Atom(atom) => match &atoms[*atom].source {
                Source::Flag => {}
                Source::Test(test) => self.charge(test.axis, test.slots[trace.row], trace.weight),
                Source::Total(total) => self.trace_total(total, trace, rows),
            },
        }
    }

    /// A total's threshold and its witnesses share the blame as the widths of their spans do.
    fn trace_total(&mut self, total: &Total, trace: Trace, rows: &Rows) {
        let group = total.group(trace.row);
        let mut weight = trace.weight;
        if let Some(threshold) = total.threshold_blame(group) {
            self.charge(threshold.axis, threshold.slot, weight * threshold.share);
            weight *= 1.0 - threshold.share;
        }
        let layer = &rows.layers[total.layer];
        let undecided = total.witnesses(group).filter(|&row| layer.present.rows.is_undecided(row));
        let mut sample = [0; SAMPLE];
        let count = sample.iter_mut().zip(undecided.take(trace.witnesses)).map(|(place, row)| *place = row).count();
        for &row in &sample[..count] {
            let witnesses = trace.witnesses / count;
            self.trace(
                &layer.presence,
                Trace { layer: total.layer, row, weight: weight / count as f64, witnesses },
                rows,
            );
        }
    }

    fn charge(&mut self, axis: usize, slot: u32, weight: f64) {
        self.shares[axis] += weight;
        self.slots[axis].push(slot);
    }
}
