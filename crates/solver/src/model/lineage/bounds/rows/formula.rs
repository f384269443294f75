//! A layer's formula, worked out for 64 rows in each operation.

use multiversion::multiversion;

use super::atom::AtomBounds;
use crate::lineage::Presence;
use crate::model::lineage::bounds::bits::{CHUNK, Chunk, Side, Tracked, mask};

/// `AND` or `OR`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Join {
    All,
    Any,
}

/// An operation on a stack of chunks.
#[derive(Clone, Copy)]
enum Step {
    /// Pushes the join of nothing.
    Open(Join),
    /// Joins an atom to the top.
    Atom { join: Join, atom: usize, is_negated: bool },
    /// Pops the top, and joins it to the next.
    Close(Join),
}

/// A formula with each `NOT` pushed down to an atom. It is then sure where it holds of its atoms' sure rows, and
/// possible where it holds of their possible ones. Under a `NOT` the two change places.
#[derive(Clone)]
pub struct Formula {
    steps: Vec<Step>,
    stack: Vec<Chunk>,
    len: usize,
}

impl Formula {
    /// The formula of a layer with `len` rows.
    pub fn new(presence: &Presence, len: usize) -> Self {
        let mut formula = Self { steps: Vec::new(), stack: Vec::new(), len };
        let join = if matches!(presence, Presence::Any(_)) { Join::Any } else { Join::All };
        formula.open(join, 0);
        formula.add(presence, false, join, 0);
        formula
    }

    fn open(&mut self, join: Join, depth: usize) {
        self.steps.push(Step::Open(join));
        self.stack.resize(self.stack.len().max(depth + 1), [0; CHUNK]);
    }

    fn add(&mut self, presence: &Presence, is_negated: bool, outer: Join, depth: usize) {
        match presence {
            Presence::Atom(atom) => self.steps.push(Step::Atom { join: outer, atom: *atom, is_negated }),
            Presence::Not(inner) => self.add(inner, !is_negated, outer, depth),
            Presence::All(parts) | Presence::Any(parts) => {
                let join = if matches!(presence, Presence::All(_)) != is_negated { Join::All } else { Join::Any };
                if join == outer {
                    parts.iter().for_each(|part| self.add(part, is_negated, join, depth));
                } else {
                    self.open(join, depth + 1);
                    parts.iter().for_each(|part| self.add(part, is_negated, join, depth + 1));
                    self.steps.push(Step::Close(outer));
                }
            }
        }
    }

    /// Whether the last move changed anything that one side of it reads.
    pub fn is_stale(&self, side: Side, atoms: &[AtomBounds]) -> bool {
        self.steps.iter().any(|step| match *step {
            Step::Atom { atom, is_negated, .. } => {
                atoms[atom].has_changed[if is_negated { side.other() } else { side }]
            }
            _ => false,
        })
    }

    /// Brings one side of the present rows up to date with the atoms.
    pub fn evaluate(&mut self, side: Side, atoms: &[AtomBounds], present: &mut Tracked) {
        evaluate(self, side, atoms, present);
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn evaluate(formula: &mut Formula, side: Side, atoms: &[AtomBounds], present: &mut Tracked) {
    let Formula { steps, stack, len } = formula;
    let chunks = present.rows.sure.chunks().len();
    for chunk in 0..chunks {
        let mut depth = 0;
        for step in steps.iter() {
            match *step {
                Step::Open(join) => {
                    stack[depth] = [if join == Join::All { !0 } else { 0 }; CHUNK];
                    depth += 1;
                }
                Step::Atom { join, atom, is_negated } => {
                    let (side, inversion) = if is_negated { (side.other(), !0) } else { (side, 0) };
                    combine(join, &mut stack[depth - 1], &atoms[atom].holds[side].chunks()[chunk], inversion);
                }
                Step::Close(join) => {
                    depth -= 1;
                    let (below, top) = stack.split_at_mut(depth);
                    combine(join, &mut below[depth - 1], &top[0], 0);
                }
            }
        }
        if chunk + 1 == chunks {
            for (at, word) in stack[0].iter_mut().enumerate() {
                *word &= mask(chunk * CHUNK + at, &(0..*len));
            }
        }
        present.replace(side, chunk, &stack[0]);
    }
}

#[inline(always)]
fn combine(join: Join, into: &mut Chunk, other: &Chunk, inversion: u64) {
    match join {
        Join::All => into.iter_mut().zip(other).for_each(|(word, other)| *word &= other ^ inversion),
        Join::Any => into.iter_mut().zip(other).for_each(|(word, other)| *word |= other ^ inversion),
    }
}
