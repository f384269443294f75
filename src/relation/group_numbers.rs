//! Which group of a grouping each row is in.

use datafusion::arrow::array::{Array, ArrayRef, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::common::{Result as PlanResult, ScalarValue};

use super::dictionary::Dictionary;
use crate::limits;
use crate::plan::{GroupValues, Groups};

/// For each row, the number of its group. A row with a NULL among its keys has none.
pub struct GroupNumbers {
    /// Among the groups that were known.
    pub known: Vec<Option<u32>>,
    /// Among the others.
    pub new: Vec<Option<u32>>,
    /// The first row of each of those.
    firsts: Vec<usize>,
}

impl GroupNumbers {
    pub fn new(groups: &Groups, keys: &[ArrayRef], len: usize) -> PlanResult<Self> {
        let known = find_groups(groups, keys, len)?;
        let nulls: Vec<_> = keys.iter().filter_map(|key| key.logical_nulls()).collect();
        let is_new = |row: &usize| known[*row].is_none() && nulls.iter().all(|nulls| nulls.is_valid(*row));
        let rows: UInt32Array = (0..len).filter(is_new).map(|row| row as u32).collect();
        let keys: Vec<ArrayRef> = keys.iter().map(|key| take(key, &rows, None)).collect::<Result<_, _>>()?;
        let mut new = vec![None; len];
        let mut firsts = Vec::new();
        for (&row, number) in rows.values().iter().zip(Dictionary::default().add(&keys, rows.len())?) {
            new[row as usize] = Some(number);
            firsts.extend((number as usize == firsts.len()).then_some(row as usize));
        }
        Ok(Self { known, new, firsts })
    }

    pub fn new_groups(&self) -> usize {
        self.firsts.len()
    }

    /// The new groups, of which the pool has no rows. One more than a measure may have is enough.
    pub fn new_values(&self, keys: &[ArrayRef]) -> PlanResult<Vec<GroupValues>> {
        let values =
            |row: usize| keys.iter().map(|key| ScalarValue::try_from_array(key, row)).collect::<PlanResult<_>>();
        self.firsts
            .iter()
            .take(limits::GROUPS + 1)
            .map(|&row| Ok(GroupValues { keys: values(row)?, rows: 0 }))
            .collect()
    }
}

fn find_groups(groups: &Groups, keys: &[ArrayRef], len: usize) -> PlanResult<Vec<Option<u32>>> {
    if groups.all.is_empty() {
        return Ok(vec![None; len]);
    }
    let known = |key: usize| {
        let data_type = groups.all[0].keys[key].data_type();
        ScalarValue::iter_to_array(
            groups.all.iter().map(|group| group.keys[key].cast_to(&data_type)).collect::<PlanResult<Vec<_>>>()?,
        )
    };
    let mut dictionary = Dictionary::default();
    dictionary.add(&(0..keys.len()).map(known).collect::<PlanResult<Vec<_>>>()?, groups.all.len())?;
    dictionary.find(keys, len)
}
