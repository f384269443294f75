//! When a pass over cells is shared among threads.

use rayon::prelude::*;

/// Below this many cells, a pass is over in about the time that it takes to wake another thread.
const SHARED_PASS: usize = 1 << 15;
/// Past this many cells, it pays for each thread to fill a table of its own and to add them up after.
const PRIVATE_TABLES: usize = 1 << 18;

/// Maps the items, on every thread if they stand for many cells.
pub fn map<'i, T: Sync, U: Send>(items: &'i [T], cells: usize, map: impl Fn(&'i T) -> U + Sync + Send) -> Vec<U> {
    match cells > SHARED_PASS {
        true => items.par_iter().map(map).collect(),
        false => items.iter().map(map).collect(),
    }
}

/// The items in one run or, if they stand for very many cells, in one for each thread.
pub fn shares<T>(items: &[T], cells: usize) -> Vec<&[T]> {
    let threads = if cells > PRIVATE_TABLES { rayon::current_num_threads() } else { 1 };
    items.chunks(items.len().div_ceil(threads).max(1)).collect()
}
