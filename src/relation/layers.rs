//! Runs the queries of a tracing, and turns their columns into the solver's layers.

use std::collections::HashMap;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::compute::concat_batches;
use datafusion::common::{Result as PlanResult, exec_err, internal_datafusion_err};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::lit;
use futures::future::try_join_all;
use indexmap::IndexSet;
use num_traits::ToPrimitive;
use sqlmend_solver::{Atom, Layer, Least, NO_GROUP, Presence, Scale};

use super::choices::Choices;
use super::columns;
use super::dictionary::Dictionary;
use super::engine::Engine;
use crate::error::{Error, Result};
use crate::plan::Domain;
use crate::plan::columns::{columns_named, select};
use crate::plan::trace::{AtomPlan, LayerPlan, LeastPlan, Summand, Tracing};

/// Floats are added as whole multiples of a unit in which all of them come to less than 2 to this power.
const MASS_BITS: i32 = 100;
/// Whole floats add up without rounding to just under this.
const WHOLE_FLOATS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// The rows of each layer, as one batch, and the memory that they hold.
pub struct LayerRows {
    pub batches: Vec<RecordBatch>,
    _memory: Vec<MemoryReservation>,
}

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

/// `first` are the columns that the last layer begins with.
pub async fn fetch_layers(engine: &Engine<'_>, tracing: &Tracing, first: &[String]) -> Result<LayerRows> {
    let mut wanted: Vec<IndexSet<String>> =
        tracing.layers.iter().map(|layer| layer.keys.iter().cloned().collect()).collect();
    wanted[tracing.layers.len() - 1].extend(first.iter().cloned());
    for (position, layer) in tracing.layers.iter().enumerate() {
        let mut used = IndexSet::new();
        localised(&layer.presence, &mut used);
        for atom in used {
            match &tracing.atoms[atom] {
                AtomPlan::Flag(column) | AtomPlan::Test { column, .. } => _ = wanted[position].insert(column.clone()),
                AtomPlan::Total { layer, keys, summand, .. } => {
                    wanted[position].extend(keys.iter().cloned());
                    wanted[*layer].extend(summand.iter().map(|summand| summand.column.clone()));
                }
            }
        }
    }
    let fetch = async |(layer, names): (&LayerPlan, IndexSet<String>)| {
        let exprs = columns_named(&layer.plan, &names.into_iter().collect::<Vec<_>>());
        let plan =
            engine.optimise(exprs.and_then(|exprs| {
                select(layer.plan.clone(), if exprs.is_empty() { vec![lit(true)] } else { exprs })
            }))?;
        let (batches, memory) = engine.gather(&plan).await?;
        let schema = batches.first().map_or(plan.schema().inner().clone(), RecordBatch::schema);
        Ok::<_, Error>((engine.explain(concat_batches(&schema, &batches).map_err(Into::into))?, memory))
    };
    let (batches, memory): (Vec<_>, Vec<_>) =
        try_join_all(tracing.layers.iter().zip(wanted).map(fetch)).await?.into_iter().unzip();
    Ok(LayerRows { batches, _memory: memory.into_iter().flatten().collect() })
}

/// Reads the layers of one tracing.
pub struct LayerReader<'a> {
    pub tracing: &'a Tracing,
    pub batches: &'a [RecordBatch],
    pub choices: &'a Choices<'a>,
    /// By site.
    pub axes: &'a HashMap<usize, usize>,
}

impl LayerReader<'_> {
    pub fn read(&self) -> PlanResult<Vec<Layer>> {
        let mut layers: Vec<Layer> = Vec::new();
        let mut dictionaries: Vec<Dictionary> = Vec::new();
        for (position, (layer, batch)) in self.tracing.layers.iter().zip(self.batches).enumerate() {
            let len = batch.num_rows();
            let mut used = IndexSet::new();
            let presence = localised(&layer.presence, &mut used);
            // Several totals often have the same keys.
            let mut found: HashMap<(usize, &[String]), Vec<u32>> = HashMap::new();
            let mut atoms = Vec::new();
            for atom in used {
                atoms.push(match &self.tracing.atoms[atom] {
                    AtomPlan::Flag(name) => {
                        Atom::Flag(columns::truths(named(batch, name)?.as_boolean()).iter().collect())
                    }
                    AtomPlan::Test { site, column } => Atom::Test {
                        axis: self.axes[site],
                        slots: self.choices.slots(self.axes[site], named(batch, column)?)?,
                    },
                    AtomPlan::Total { layer, keys, summand, least } => {
                        if !found.contains_key(&(*layer, &keys[..])) {
                            let groups = dictionaries[*layer].find(&all_named(batch, keys)?, len)?;
                            found.insert(
                                (*layer, keys),
                                groups.into_iter().map(|group| group.unwrap_or(NO_GROUP)).collect(),
                            );
                        }
                        let Addends { amounts, margins, least } =
                            self.addends(*layer, &layers[*layer], summand.as_ref(), least)?;
                        Atom::Total {
                            layer: *layer,
                            groups: found[&(*layer, &keys[..])].clone(),
                            amounts,
                            margins,
                            least,
                        }
                    }
                });
            }
            let mut dictionary = Dictionary::default();
            let is_last = position + 1 == self.batches.len();
            let groups = if is_last { Vec::new() } else { dictionary.add(&all_named(batch, &layer.keys)?, len)? };
            layers.push(Layer { len, atoms, presence, groups, group_count: dictionary.len() });
            dictionaries.push(dictionary);
        }
        Ok(layers)
    }

    fn addends(
        &self,
        position: usize,
        layer: &Layer,
        summand: Option<&Summand>,
        least: &LeastPlan,
    ) -> PlanResult<Addends> {
        let domain = match summand {
            Some(summand) if summand.domain.is_float() => &Domain::Float64,
            Some(summand) => &summand.domain,
            None => &Domain::Exact(0),
        };
        let least = match least {
            LeastPlan::Constant { number, is_strict } => {
                let (key, is_exact) = domain.key_below(number);
                Least::Fixed(key.saturating_add(i128::from(*is_strict || !is_exact)))
            }
            LeastPlan::Site(site) => {
                Least::ByChoice { axis: self.axes[site], values: self.choices.boundaries(self.axes[site]) }
            }
        };
        let Some(summand) = summand else { return Ok(Addends { amounts: None, margins: None, least }) };
        let values = named(&self.batches[position], &summand.column)?;
        if domain.is_float() {
            return in_whole_units(&columns::floats(values)?, layer, least);
        }
        let amounts = columns::integers(values, domain)?;
        if amounts.iter().try_fold(0_i128, |mass, amount| mass.checked_add(amount.checked_abs()?)).is_none() {
            return exec_err!("a sum may overflow");
        }
        Ok(Addends { amounts: Some(amounts), margins: None, least })
    }
}

/// What the solver adds up for a total, and compares it with.
struct Addends {
    amounts: Option<Vec<i128>>,
    margins: Option<Vec<i128>>,
    least: Least,
}

/// DataFusion's sum of floats rounds, by an amount that depends on their order. The margins cover any order.
fn in_whole_units(floats: &[f64], layer: &Layer, least_keys: Least) -> PlanResult<Addends> {
    let mass: f64 = floats.iter().map(|float| float.abs()).sum();
    let are_exact = mass < WHOLE_FLOATS && floats.iter().all(|float| float.fract() == 0.0);
    let per_one = if are_exact { 1.0 } else { 2_f64.powi(MASS_BITS - mass.log2().ceil() as i32) };
    if !mass.is_finite() || !per_one.is_finite() {
        return exec_err!("a sum has no bound on its rounding");
    }
    // A constant beyond every sum need only stay beyond it.
    let beyond = 2_f64.powi(MASS_BITS + 2);
    let units =
        |key: i128| (Scale::float(key) * per_one).clamp(-beyond, beyond).ceil().to_i128().unwrap_or(beyond as i128);
    let least = match least_keys {
        Least::Fixed(key) => Least::Fixed(units(key)),
        Least::ByChoice { axis, values } => Least::ByChoice { axis, values: values.into_iter().map(units).collect() },
    };
    let mut masses = vec![0.0; layer.group_count];
    let mut counts = vec![0.0; layer.group_count];
    for (float, &group) in floats.iter().zip(&layer.groups) {
        masses[group as usize] += float.abs() * per_one;
        counts[group as usize] += 1.0;
    }
    let margin = |(mass, count): (f64, f64)| ((mass * f64::EPSILON + 1.0) * (count + 1.0)) as i128;
    Ok(Addends {
        amounts: Some(floats.iter().map(|float| (float * per_one) as i128).collect()),
        margins: (!are_exact).then(|| masses.into_iter().zip(counts).map(margin).collect()),
        least,
    })
}

fn named<'b>(batch: &'b RecordBatch, name: &str) -> PlanResult<&'b ArrayRef> {
    batch.column_by_name(name).ok_or_else(|| internal_datafusion_err!("a layer has no column {name}"))
}

fn all_named(batch: &RecordBatch, names: &[String]) -> PlanResult<Vec<ArrayRef>> {
    names.iter().map(|name| named(batch, name).cloned()).collect()
}
