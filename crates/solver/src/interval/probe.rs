//! Probes: the intervals that a program cannot work out from features, and asks its caller for.

use super::compile::Compiler;
use super::program::{InGroups, Op, Probe, Reading, Register};
use crate::constraint::{Comparator, Condition, Expr};
use crate::index::{Aggregate, Definition, Statistic};

impl<'a> Compiler<'a> {
    /// The probe for a statistic's own value.
    pub(crate) fn probe(&mut self, aggregate: usize) -> Register {
        let is_for_value = |probe: &&Probe| {
            probe.aggregate == aggregate && probe.in_groups.as_ref().is_none_or(|each| each.reading == Reading::Value)
        };
        if let Some(probe) = self.program.probes.iter().find(is_for_value) {
            return probe.register;
        }
        let statistic = self.statistic(aggregate).expect("only a statistic is probed");
        match &statistic.definition {
            Definition::GroupExtreme { expr, .. } => {
                let each = self.in_groups(expr, &Condition::All(Vec::new()), Reading::Value);
                let whole = each.program.steps[each.value].whole;
                self.push_probe(aggregate, Some(each), whole)
            }
            _ => self.push_probe(aggregate, None, statistic.keys.levels.len() as f64),
        }
    }

    /// `group_min(e) >= c` says that no group has `e < c`. In that form a rate's ties can be proved.
    pub(crate) fn compare_groups(&mut self, comparator: Comparator, left: &Expr, right: &Expr) -> Option<Register> {
        let (Expr::Aggregate(aggregate), Expr::Constant(bound)) = (left, right) else { return None };
        let Definition::GroupExtreme { is_min, expr, .. } = &self.statistic(*aggregate)?.definition else {
            return None;
        };
        bound.number.as_ref()?;
        let (comparator, reading) = match if *is_min { comparator } else { comparator.mirrored() } {
            Comparator::Less | Comparator::LessOrEqual => (comparator, Reading::SomeGroup),
            Comparator::Greater | Comparator::GreaterOrEqual => (comparator.negated(), Reading::NoGroup),
            Comparator::Equal | Comparator::NotEqual => return None,
        };
        let each = self.in_groups(expr, &expr.clone().compare(comparator, right.clone()), reading);
        Some(self.push_probe(*aggregate, Some(each), f64::INFINITY))
    }

    fn statistic(&self, aggregate: usize) -> Option<&'a Statistic> {
        if let Aggregate::Statistic(statistic) = &self.index.aggregates[aggregate] { Some(statistic) } else { None }
    }

    fn in_groups(&self, expr: &Expr, condition: &Condition, reading: Reading) -> InGroups {
        let mut compiler = Compiler::new(self.index, condition, self.ratios);
        let value = compiler.value(expr);
        InGroups { program: compiler.finish(), value, reading }
    }

    fn push_probe(&mut self, aggregate: usize, in_groups: Option<InGroups>, whole: f64) -> Register {
        let register = self.program.push(Op::Probe(self.program.probes.len()));
        self.program.steps[register].whole = whole;
        self.program.probes.push(Probe { register, aggregate, in_groups });
        register
    }
}
