//! Counts the memory that arrays hold.

use std::collections::HashSet;

use datafusion::arrow::array::{ArrayData, ArrayRef};

/// The buffers of some arrays that are kept. Batches often share them, above all those of text.
#[derive(Default)]
pub struct CountedBuffers(HashSet<usize>);

impl CountedBuffers {
    /// The bytes that these arrays hold beyond the earlier ones.
    pub fn add(&mut self, arrays: &[ArrayRef]) -> usize {
        arrays.iter().map(|array| self.new_bytes(&array.to_data())).sum()
    }

    fn new_bytes(&mut self, data: &ArrayData) -> usize {
        let buffers = data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer()));
        let own: usize = buffers
            .filter(|buffer| self.0.insert(buffer.data_ptr().addr().get()))
            .map(|buffer| buffer.capacity())
            .sum();
        own + data.child_data().iter().map(|child| self.new_bytes(child)).sum::<usize>()
    }
}
