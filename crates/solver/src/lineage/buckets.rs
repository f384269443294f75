//! Rows sorted by a small number.

/// Row numbers in the order of their keys, by a counting sort that keeps the order of equals.
#[derive(Debug)]
pub struct Buckets {
    pub rows: Vec<u32>,
    /// Where each key's rows begin, and then where the last key's end.
    starts: Vec<u32>,
}

impl Buckets {
    /// There is a bucket for each key below `count`. The last takes any greater key too.
    pub fn new(keys: &[u32], count: usize) -> Self {
        let bucket = |key: u32| (key as usize).min(count - 1);
        let mut starts = vec![0; count + 1];
        keys.iter().for_each(|&key| starts[bucket(key)] += 1);
        for key in 0..count {
            starts[key + 1] += starts[key];
        }
        let mut rows = vec![0; keys.len()];
        for (row, &key) in keys.iter().enumerate().rev() {
            let start = &mut starts[bucket(key)];
            *start -= 1;
            rows[*start as usize] = row as u32;
        }
        Self { rows, starts }
    }

    /// How many rows have a lesser key.
    #[inline]
    pub fn start(&self, key: usize) -> usize {
        self.starts[key] as usize
    }

    #[inline]
    pub fn get(&self, key: usize) -> &[u32] {
        &self.rows[self.start(key)..self.start(key + 1)]
    }
}
