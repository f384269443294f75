//! Makes room within the memory limit for what DataFusion holds without counting it.

use std::fmt;

use datafusion::error::Result;
use datafusion::execution::memory_pool::{GreedyMemoryPool, MemoryLimit, MemoryPool, MemoryReservation};

/// A hash aggregate holds up to so many times what it counts. It copies its keys to grow, to sort them and to pass
/// them on, and the allocator keeps what was freed for a while. That shows most where they are long texts.
const AGGREGATE_COPIES: usize = 4;
/// The bytes that each thread gets for each row of a batch. A plan has about a dozen batches under way on each, and none
/// is counted, so rows of a kilobyte then take a tenth of the limit.
const BYTES_A_BATCH_ROW: usize = 128 << 10;
/// Smaller batches would be slow.
const LEAST_BATCH: usize = 512;

/// The rows in a batch under a memory limit. They are at most the `usual` number.
pub fn batch_size(limit: usize, threads: usize, usual: usize) -> usize {
    let rows = (limit / threads / BYTES_A_BATCH_ROW).max(LEAST_BATCH);
    (1 << rows.ilog2()).min(usual)
}

/// A pool of a fixed size, which charges hash aggregates for their copies.
#[derive(Debug)]
pub struct CautiousPool(GreedyMemoryPool);

impl CautiousPool {
    pub fn new(limit: usize) -> Self {
        Self(GreedyMemoryPool::new(limit))
    }
}

fn charge(reservation: &MemoryReservation, bytes: usize) -> usize {
    if reservation.consumer().name().contains("HashAggregate") { bytes * AGGREGATE_COPIES } else { bytes }
}

impl MemoryPool for CautiousPool {
    fn name(&self) -> &str {
        "cautious"
    }

    fn grow(&self, reservation: &MemoryReservation, bytes: usize) {
        self.0.grow(reservation, charge(reservation, bytes));
    }

    fn shrink(&self, reservation: &MemoryReservation, bytes: usize) {
        self.0.shrink(reservation, charge(reservation, bytes));
    }

    fn try_grow(&self, reservation: &MemoryReservation, bytes: usize) -> Result<()> {
        self.0.try_grow(reservation, charge(reservation, bytes))
    }

    fn reserved(&self) -> usize {
        self.0.reserved()
    }

    fn memory_limit(&self) -> MemoryLimit {
        self.0.memory_limit()
    }
}

impl fmt::Display for CautiousPool {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}
