//! What each candidate of a nested case returns, row by row, and a runner that stands in for SQL.

use std::sync::Arc;

use super::generate::NestedCase;
use crate::tests::generate::batches;
use crate::tests::oracle::jaccard;
use crate::*;

fn holds(presence: &Presence, atoms: &[Vec<bool>], row: usize) -> bool {
    match presence {
        Presence::Atom(atom) => atoms[*atom][row],
        Presence::Not(inner) => !holds(inner, atoms, row),
        Presence::All(parts) => parts.iter().all(|part| holds(part, atoms, row)),
        Presence::Any(parts) => parts.iter().any(|part| holds(part, atoms, row)),
    }
}

fn choice(candidate: &Candidate, axis: usize) -> usize {
    let Pick::Choice { choice, .. } = candidate.moves[axis].pick else { unreachable!() };
    choice as usize
}

impl NestedCase {
    fn test(&self, axis: usize, slots: &[u32], candidate: &Candidate) -> Vec<bool> {
        let passes = |&slot: &u32| match &self.base.space.axes[axis] {
            Axis::Scalar(Scalar { test: RankTest::AtLeast | RankTest::Below, .. }) => {
                choice(candidate, axis) < slot as usize
            }
            Axis::Scalar(_) => choice(candidate, axis) == slot as usize,
            Axis::List(list) if slot as usize >= list.listed.len() => slot as usize == list.listed.len() + 1,
            Axis::List(list) => list.listed[slot as usize] != candidate.moves[axis].toggles().contains(&slot),
        };
        slots.iter().map(passes).collect()
    }

    /// The rows of the last layer that are present, before the window.
    fn present(&self, candidate: &Candidate) -> Vec<bool> {
        let mut present: Vec<Vec<bool>> = Vec::new();
        for layer in &self.layers {
            let atom = |atom: &Atom| match atom {
                Atom::Flag(flags) => flags.clone(),
                Atom::Test { axis, slots } => self.test(*axis, slots, candidate),
                Atom::Total { layer, groups, amounts, margins, least } => {
                    let witnesses = &self.layers[*layer];
                    // A sum of floats is off by its whole margin: up in some groups, and down in the others.
                    let error = |group: usize| margins.as_ref().map_or(0, |all| all[group] * [1, -1][group % 2]);
                    let mut totals: Vec<i128> = (0..witnesses.group_count).map(error).collect();
                    for row in (0..witnesses.len).filter(|&row| present[*layer][row]) {
                        totals[witnesses.groups[row] as usize] += amounts.as_ref().map_or(1, |all| all[row]);
                    }
                    let least = match least {
                        Least::Fixed(least) => *least,
                        Least::ByChoice { axis, values } => values[choice(candidate, *axis)],
                    };
                    groups.iter().map(|&group| totals.get(group as usize).copied().unwrap_or(0) >= least).collect()
                }
            };
            let atoms: Vec<Vec<bool>> = layer.atoms.iter().map(atom).collect();
            present.push((0..layer.len).map(|row| holds(&layer.presence, &atoms, row)).collect());
        }
        present.pop().unwrap()
    }

    /// The rows that a candidate returns, and whether a cut parts a tie.
    pub fn rows(&self, candidate: &Candidate) -> (Vec<usize>, bool) {
        let present = self.present(candidate);
        let rows: Vec<usize> = (0..present.len()).filter(|&row| present[row]).collect();
        let Some(Window { skip, take, ties }) = &self.window else { return (rows, false) };
        let sort_key = |row: usize| ties[..=row].iter().filter(|is_tied| !**is_tied).count();
        let is_tied = |cut: usize| cut > 0 && cut < rows.len() && sort_key(rows[cut - 1]) == sort_key(rows[cut]);
        let is_tied = is_tied(*skip) || take.is_some_and(|take| is_tied(skip + take));
        (rows.into_iter().skip(*skip).take(take.unwrap_or(usize::MAX)).collect(), is_tied)
    }

    /// A number that depends only on a candidate's setting, and is 0 for the original's.
    fn setting_number(&self, candidate: &Candidate) -> u32 {
        let number = |(change, _): (&Move, _)| match &change.pick {
            Pick::Choice { steps, .. } => *steps,
            Pick::Toggles(toggles) => toggles.len() as u32,
        };
        candidate.moves.iter().zip(&self.enumerated).filter(|(_, is_enumerated)| **is_enumerated).map(number).sum()
    }

    /// Some settings have no lineage, as if their query failed.
    fn fails(&self, candidate: &Candidate) -> bool {
        self.setting_number(candidate) % 5 == 3
    }

    /// The constraint's parts. In some settings their constants are greater.
    pub fn parts(&self, candidate: &Candidate) -> Vec<Condition> {
        let raise = Exact::from_integer((self.setting_number(candidate) % 2).into());
        let raised = |part: &Condition| match part {
            Condition::Compare(comparator, left, Expr::Constant(Number { number: Some(bound), .. })) => {
                left.clone().compare(*comparator, Expr::number(bound + &raise))
            }
            other => other.clone(),
        };
        match &self.base.constraint {
            Condition::All(parts) => parts.iter().map(raised).collect(),
            whole => vec![raised(whole)],
        }
    }

    fn values_of(&self, rows: &[usize]) -> Vec<usize> {
        rows.iter().map(|&row| self.values[row]).collect()
    }

    pub fn allowed(&self) -> Vec<(Candidate, Vec<Number>)> {
        let original = self.values_of(&self.rows(&self.base.space.original()).0);
        let rows = |candidate: &Candidate| {
            let (rows, is_tied) = self.rows(candidate);
            (!is_tied && !self.fails(candidate)).then_some(rows)
        };
        self.base.allowed_by(rows, |rows| jaccard(&self.values_of(rows), &original))
    }

    /// Every repair, in no order.
    pub fn repairs(&self) -> Vec<(Candidate, Vec<Number>)> {
        let mut repairs = self.allowed();
        repairs.retain(|(candidate, totals)| self.parts(candidate).iter().all(|part| part.holds(totals)));
        repairs
    }

    pub fn lineage(&self, layers: Vec<Layer>) -> Lineage {
        let original = self.values_of(&self.rows(&self.base.space.original()).0);
        let mut original_counts = vec![0; self.values.len() + 3];
        original.iter().for_each(|&value| original_counts[value] += 1);
        let values = self.values.iter().map(|&value| value as u32).collect();
        let identities = Identities { values, original_counts, original_rows: original.len() as u64 };
        let definitions: Vec<Definition> = self.base.inputs.iter().map(|(definition, _)| definition.clone()).collect();
        let batches = batches(&[], &self.base.inputs, 50 + self.values.len() / 5);
        Lineage::new(layers, batches, &definitions, self.window.clone(), Some(identities))
    }
}

/// Answers for a case, and fails once it has been asked often enough.
pub struct CaseRunner<'a> {
    case: &'a NestedCase,
    pub calls_left: usize,
    /// How often it had the last word.
    pub runs: usize,
    thread: std::thread::ThreadId,
}

impl<'a> CaseRunner<'a> {
    pub fn new(case: &'a NestedCase) -> Self {
        Self { case, calls_left: usize::MAX, runs: 0, thread: std::thread::current().id() }
    }

    fn instance(&mut self, layers: Vec<Layer>, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        assert_eq!(std::thread::current().id(), self.thread);
        assert!(self.case.base.space.can_write(candidate));
        assert!(self.case.base.permits(candidate));
        self.calls_left = self.calls_left.checked_sub(1).ok_or(Halt::Interrupted)?;
        let instance = || {
            Arc::new(Instance {
                objective: None,
                lineage: self.case.lineage(layers),
                parts: self.case.parts(candidate),
            })
        };
        Ok((!self.case.fails(candidate)).then(instance))
    }
}

impl Runner for CaseRunner<'_> {
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        let case = self.case;
        assert!(setting.moves.iter().zip(&case.enumerated).all(|(change, listed)| *listed || !change.is_change()));
        let mut layers = case.layers.clone();
        for atom in layers.iter_mut().flat_map(|layer| &mut layer.atoms) {
            match atom {
                Atom::Test { axis, slots } if case.enumerated[*axis] => {
                    *atom = Atom::Flag(case.test(*axis, slots, setting))
                }
                Atom::Total { least, .. } => {
                    if let Least::ByChoice { axis, values } = least
                        && case.enumerated[*axis]
                    {
                        *least = Least::Fixed(values[choice(setting, *axis)]);
                    }
                }
                _ => {}
            }
        }
        self.instance(layers, setting)
    }

    fn run(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        self.runs += 1;
        let present = self.case.present(candidate);
        let len = present.len();
        let atoms = vec![Atom::Flag(present)];
        self.instance(
            vec![Layer { len, atoms, presence: Presence::Atom(0), groups: Vec::new(), group_count: 0 }],
            candidate,
        )
    }
}
