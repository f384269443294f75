//! The groups in which an extreme over groups is measured.

use std::sync::Arc;

/// Each row's group. One that has none is in a further group, which is never read.
#[derive(Clone)]
pub struct Grouping {
    pub numbers: Arc<[u32]>,
    pub count: usize,
}

impl Grouping {
    #[inline]
    pub fn of(&self, row: usize) -> usize {
        self.numbers[row] as usize
    }
}
