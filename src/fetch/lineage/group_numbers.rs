//! Which group of a grouping each row is in.

use datafusion::arrow::array::{Array, ArrayRef, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::common::{Result as PlanResult, ScalarValue};

use crate::bind::{GroupValues, Groups};
use crate::fetch::encoding::{Dictionary, ENCODED_ROWS};
use crate::fetch::engine::Engine;
use crate::limits;

/// Numbers the groups of one grouping.
pub struct GroupNumberer {
    known: Dictionary,
    new: Dictionary,
    /// The first of the new groups, of which the pool has no rows. One more than a measure may have is enough.
    pub new_values: Vec<GroupValues>,
}

/// For each row of a batch, the number of its group. A row with a NULL among its keys has none.
pub struct GroupNumbers {
    /// Among the groups that were known.
    pub known: Vec<Option<u32>>,
    /// Among the others.
    pub new: Vec<Option<u32>>,
}

impl GroupNumberer {
    pub fn new(engine: &Engine, groups: &Groups) -> PlanResult<Self> {
        let mut known = Dictionary::new(engine);
        for some in groups.all.chunks(ENCODED_ROWS) {
            let column = |(key, first): (usize, &ScalarValue)| {
                let values = some.iter().map(|group| group.keys[key].cast_to(&first.data_type()));
                ScalarValue::iter_to_array(values.collect::<PlanResult<Vec<_>>>()?)
            };
            let keys: Vec<ArrayRef> = groups.all[0].keys.iter().enumerate().map(column).collect::<PlanResult<_>>()?;
            known.add(&keys, some.len())?;
        }
        Ok(Self { known, new: Dictionary::new(engine), new_values: Vec::new() })
    }

    pub fn new_groups(&self) -> usize {
        self.new.len()
    }

    pub fn number(&mut self, keys: &[ArrayRef], len: usize) -> PlanResult<GroupNumbers> {
        let known = self.known.find(keys, len)?;
        let nulls: Vec<_> = keys.iter().filter_map(|key| key.logical_nulls()).collect();
        let is_new = |row: &usize| known[*row].is_none() && nulls.iter().all(|nulls| nulls.is_valid(*row));
        let rows: UInt32Array = (0..len).filter(is_new).map(|row| row as u32).collect();
        let new_keys: Vec<ArrayRef> = keys.iter().map(|key| take(key, &rows, None)).collect::<Result<_, _>>()?;
        let mut new = vec![None; len];
        for (&row, number) in rows.values().iter().zip(self.new.add(&new_keys, rows.len())?) {
            new[row as usize] = Some(number);
            if number as usize == self.new_values.len() && self.new_values.len() <= limits::GROUPS {
                let values = keys.iter().map(|key| ScalarValue::try_from_array(key, row as usize));
                self.new_values.push(GroupValues { keys: values.collect::<PlanResult<_>>()?, rows: 0 });
            }
        }
        Ok(GroupNumbers { known, new })
    }
}
