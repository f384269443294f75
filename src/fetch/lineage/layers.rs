//! Runs the queries of a tracing, and turns their batches into the solver's layers as they come.

use std::collections::HashMap;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::common::{Result as PlanResult, internal_datafusion_err};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::lit;
use indexmap::{IndexMap, IndexSet};
use sqlmend_solver::{Atom, Layer, Least, NO_GROUP, Presence};

use super::addends::{Addends, SummandValues};
use super::slots::Slotter;
use crate::bind::{AtomPlan, LeastPlan, Summand, Tracing};
use crate::error::Result;
use crate::fetch::candidates::Choices;
use crate::fetch::encoding::{Dictionary, columns};
use crate::fetch::engine::Engine;
use crate::sql::Domain;
use crate::sql::columns::{columns_named, select};

/// A list that doubles as it grows holds up to so many times its items, as the allocator is slow to give back the old ones.
const GROWTH: usize = 3;

/// The same formula over its own atoms alone, which are listed in `used`.
fn localised(presence: &Presence, used: &mut IndexSet<usize>) -> Presence {
    let mut each = |parts: &[Presence]| parts.iter().map(|part| localised(part, used)).collect();
    match presence {
        Presence::All(parts) => Presence::All(each(parts)),
        Presence::Any(parts) => Presence::Any(each(parts)),
        Presence::Not(inner) => Presence::Not(Box::new(localised(inner, used))),
        Presence::Atom(atom) => Presence::Atom(used.insert_full(*atom).0),
    }
}

/// What is kept of one layer's rows.
struct LayerColumns<'a> {
    len: usize,
    /// Each by the name of its column.
    flags: IndexMap<&'a str, Vec<bool>>,
    /// Each by its site and the name of its column.
    slots: IndexMap<(usize, &'a str), (Slotter<'a>, Vec<u32>)>,
    /// The groups of an earlier layer that some keys refer to. Several totals often have the same.
    references: IndexMap<(usize, &'a [String]), Vec<u32>>,
    /// Its own keys, unless it is the last layer.
    keys: Option<&'a [String]>,
    groups: Vec<u32>,
    referred: Referred<'a>,
}

/// What later layers need of one.
struct Referred<'a> {
    groups: Dictionary,
    summands: IndexMap<&'a str, SummandValues>,
}

impl LayerColumns<'_> {
    fn names(&self) -> Vec<&str> {
        let keys = self.references.keys().map(|(_, keys)| *keys).chain(self.keys).flatten().map(String::as_str);
        let tested = self.slots.keys().map(|(_, name)| name);
        self.flags.keys().chain(tested).chain(self.referred.summands.keys()).copied().chain(keys).collect()
    }

    fn row_bytes(&self) -> usize {
        let words = self.slots.len() + self.references.len() + usize::from(self.keys.is_some());
        self.flags.len() + words * size_of::<u32>() + self.referred.summands.len() * size_of::<i128>()
    }

    fn read(&mut self, batch: &RecordBatch, earlier: &mut [Referred]) -> PlanResult<()> {
        let len = batch.num_rows();
        self.len += len;
        for (name, flags) in &mut self.flags {
            flags.extend(&columns::truths(named(batch, name)?.as_boolean()));
        }
        for ((_, name), (slotter, slots)) in &mut self.slots {
            slots.extend(slotter(named(batch, name)?)?);
        }
        for ((layer, keys), groups) in &mut self.references {
            let found = earlier[*layer].groups.find(&all_named(batch, keys)?, len)?;
            groups.extend(found.into_iter().map(|group| group.unwrap_or(NO_GROUP)));
        }
        if let Some(keys) = self.keys {
            self.groups.extend(self.referred.groups.add(&all_named(batch, keys)?, len)?);
        }
        self.referred.summands.iter_mut().try_for_each(|(name, values)| values.extend(named(batch, name)?))
    }
}

/// Reads the layers of one tracing.
pub struct LayerReader<'a> {
    pub engine: &'a Engine<'a>,
    pub tracing: &'a Tracing,
    pub choices: &'a Choices<'a>,
    /// By site.
    pub axes: &'a HashMap<usize, usize>,
    /// It grows with the layers.
    pub memory: &'a MemoryReservation,
}

impl<'a> LayerReader<'a> {
    /// `read_judged` also gets each batch of the last layer, which begins with the columns called `first`.
    pub async fn read(
        &self,
        first: &[String],
        mut read_judged: impl FnMut(&RecordBatch) -> PlanResult<()>,
    ) -> Result<Vec<Layer>> {
        let engine = self.engine;
        let mut layers: Vec<Layer> = Vec::new();
        let mut earlier: Vec<Referred> = Vec::new();
        for (position, layer) in self.tracing.layers.iter().enumerate() {
            let mut used = IndexSet::new();
            let presence = localised(&layer.presence, &mut used);
            let atoms: Vec<&AtomPlan> = used.into_iter().map(|atom| &self.tracing.atoms[atom]).collect();
            let mut columns = self.columns(position, &atoms);
            let is_last = columns.keys.is_none();

            let names = first.iter().filter(|_| is_last).map(String::as_str).chain(columns.names());
            let names: Vec<String> = names.collect::<IndexSet<_>>().into_iter().map(String::from).collect();
            let exprs = if names.is_empty() { Ok(vec![lit(true)]) } else { columns_named(&layer.plan, &names) };
            let plan = engine.optimise(exprs.and_then(|exprs| select(layer.plan.clone(), exprs)))?;
            let read = |batch: &RecordBatch| {
                self.memory.try_grow(GROWTH * batch.num_rows() * columns.row_bytes())?;
                columns.read(batch, &mut earlier)?;
                if is_last { read_judged(batch) } else { Ok(()) }
            };
            engine.each_batch(&plan, read).await?;

            let atoms = atoms.into_iter().map(|atom| self.atom(atom, &mut columns, &layers, &earlier));
            let atoms = engine.explain(atoms.collect::<PlanResult<_>>())?;
            let LayerColumns { len, groups, referred, .. } = columns;
            layers.push(Layer { len, atoms, presence, groups, group_count: referred.groups.len() });
            earlier.push(referred);
        }
        Ok(layers)
    }

    /// Empty columns for a layer that has these atoms.
    fn columns(&self, position: usize, atoms: &[&'a AtomPlan]) -> LayerColumns<'a> {
        let summand = |atom: &'a AtomPlan| match atom {
            AtomPlan::Total { layer, summand: Some(Summand { column, domain }), .. } if *layer == position => {
                Some((column.as_str(), SummandValues::new(domain)))
            }
            _ => None,
        };
        let summands = self.tracing.atoms.iter().filter_map(summand).collect();
        let mut columns = LayerColumns {
            len: 0,
            flags: IndexMap::new(),
            slots: IndexMap::new(),
            references: IndexMap::new(),
            keys: (position + 1 < self.tracing.layers.len()).then_some(&self.tracing.layers[position].keys[..]),
            groups: Vec::new(),
            referred: Referred { groups: Dictionary::new(self.engine), summands },
        };
        for atom in atoms {
            match atom {
                AtomPlan::Flag(name) => _ = columns.flags.insert(name, Vec::new()),
                AtomPlan::Test { site, column } => {
                    columns.slots.insert((*site, column), (self.choices.slotter(self.axes[site]), Vec::new()));
                }
                AtomPlan::Total { layer, keys, .. } => _ = columns.references.insert((*layer, keys), Vec::new()),
            }
        }
        columns
    }

    /// Takes an atom's own column out of those that have been read.
    fn atom(
        &self,
        atom: &'a AtomPlan,
        columns: &mut LayerColumns<'a>,
        layers: &[Layer],
        earlier: &[Referred],
    ) -> PlanResult<Atom> {
        Ok(match atom {
            AtomPlan::Flag(name) => Atom::Flag(std::mem::take(&mut columns.flags[name.as_str()])),
            AtomPlan::Test { site, column } => {
                let slots = std::mem::take(&mut columns.slots[&(*site, column.as_str())].1);
                Atom::Test { axis: self.axes[site], slots }
            }
            AtomPlan::Total { layer, keys, summand, least } => {
                let witnesses = &layers[*layer];
                let numbers = if summand.is_some() { witnesses.len + witnesses.group_count } else { 0 };
                self.memory.try_grow(columns.len * size_of::<u32>() + numbers * size_of::<i128>())?;
                let least = self.least(least, summand.as_ref());
                let Addends { amounts, margins, least } = match summand {
                    Some(summand) => earlier[*layer].summands[summand.column.as_str()].addends(witnesses, least)?,
                    None => Addends { amounts: None, margins: None, least },
                };
                let groups = columns.references[&(*layer, &keys[..])].clone();
                Atom::Total { layer: *layer, groups, amounts, margins, least }
            }
        })
    }

    /// In the keys of the summand.
    fn least(&self, least: &LeastPlan, summand: Option<&Summand>) -> Least {
        let domain = match summand {
            Some(summand) if summand.domain.is_float() => &Domain::Float64,
            Some(summand) => &summand.domain,
            None => &Domain::Exact(0),
        };
        match least {
            LeastPlan::Constant { number, is_strict } => {
                let (key, is_exact) = domain.key_below(number);
                Least::Fixed(key.saturating_add(i128::from(*is_strict || !is_exact)))
            }
            LeastPlan::Site(site) => {
                Least::ByChoice { axis: self.axes[site], values: self.choices.boundaries(self.axes[site]) }
            }
        }
    }
}

fn named<'b>(batch: &'b RecordBatch, name: &str) -> PlanResult<&'b ArrayRef> {
    batch.column_by_name(name).ok_or_else(|| internal_datafusion_err!("a layer has no column {name}"))
}

fn all_named(batch: &RecordBatch, names: &[String]) -> PlanResult<Vec<ArrayRef>> {
    names.iter().map(|name| named(batch, name).cloned()).collect()
}
