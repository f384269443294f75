//! Sets of rows as bits, and the changes to them.

use std::ops::{Index, IndexMut, Range};

use multiversion::multiversion;

use crate::space::Bracket;

/// The words that are worked on together: enough to spread the cost of choosing each operation.
pub const CHUNK: usize = 64;
/// A search by counts passes over so many words at a time while it can.
const STRIDE: usize = 16;

pub type Chunk = [u64; CHUNK];

/// One half of a [`Bracket`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Sure,
    Possible,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Sure, Self::Possible];

    pub fn other(self) -> Self {
        if self == Self::Sure { Self::Possible } else { Self::Sure }
    }
}

impl<T> Index<Side> for Bracket<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, side: Side) -> &T {
        if side == Side::Sure { &self.sure } else { &self.possible }
    }
}

impl<T> IndexMut<Side> for Bracket<T> {
    #[inline(always)]
    fn index_mut(&mut self, side: Side) -> &mut T {
        if side == Side::Sure { &mut self.sure } else { &mut self.possible }
    }
}

/// A bit for each row, in whole chunks.
#[derive(Clone, Debug)]
pub struct Bits {
    words: Vec<u64>,
}

impl Bits {
    pub fn empty(len: usize) -> Self {
        Self { words: vec![0; len.div_ceil(64).next_multiple_of(CHUNK)] }
    }

    pub fn of(flags: &[bool]) -> Self {
        let mut bits = Self::empty(flags.len());
        for (word, flags) in bits.words.iter_mut().zip(flags.chunks(64)) {
            *word = flags.iter().rev().fold(0, |word, &flag| word << 1 | u64::from(flag));
        }
        bits
    }

    #[inline(always)]
    pub fn chunks(&self) -> &[Chunk] {
        self.words.as_chunks().0
    }

    #[inline]
    pub fn get(&self, row: usize) -> bool {
        self.words[row / 64] >> (row % 64) & 1 == 1
    }

    #[inline]
    pub fn flip(&mut self, rows: &[u32]) {
        let words = &mut self.words[..];
        for &row in rows {
            words[row as usize / 64] ^= 1 << (row % 64);
        }
    }

    /// Flips the rows of another set.
    pub fn flip_all(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word ^= other);
    }

    /// How many rows another set has too.
    pub fn count_shared(&self, other: &Self) -> u32 {
        count_shared(&self.words, &other.words)
    }

    /// The rows in the set, ascending.
    pub fn ones(&self) -> impl Iterator<Item = u32> {
        (0..).step_by(64).zip(&self.words).flat_map(|(first, &word)| ones(word).map(move |bit| first + bit))
    }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
fn count_shared(one: &[u64], other: &[u64]) -> u32 {
    one.iter().zip(other).map(|(one, other)| u64::from((one & other).count_ones())).sum::<u64>() as u32
}

#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
}

/// The bits of a word that stand for rows in a range.
#[inline(always)]
pub fn mask(word: usize, rows: &Range<usize>) -> u64 {
    let below = |row: usize| match row.saturating_sub(word * 64) {
        64.. => !0,
        bits => (1_u64 << bits) - 1,
    };
    below(rows.end) & !below(rows.start)
}

impl Bracket<Bits> {
    #[inline]
    pub fn get(&self, row: usize) -> Bracket<bool> {
        Bracket { sure: self.sure.get(row), possible: self.possible.get(row) }
    }

    #[inline]
    pub fn is_undecided(&self, row: usize) -> bool {
        self.sure.get(row) != self.possible.get(row)
    }

    /// The first undecided row in each of up to `count` stretches of the rows before `end`.
    pub fn sample_undecided(&self, end: usize, count: usize) -> Vec<usize> {
        let stretch = end.div_ceil(count).max(1);
        let first_in = |start: usize| {
            let rows = start..end.min(start + stretch);
            (rows.start / 64..rows.end.div_ceil(64)).find_map(|word| {
                let undecided = self.sure.words[word] ^ self.possible.words[word];
                let undecided = if undecided == 0 { 0 } else { undecided & mask(word, &rows) };
                (undecided != 0).then(|| word * 64 + undecided.trailing_zeros() as usize)
            })
        };
        let mut sample = Vec::with_capacity(count);
        sample.extend((0..end).step_by(stretch).filter_map(first_in));
        sample
    }

    /// The first row of a range at which the counts of the rows so far, itself included, are enough. They must
    /// not be enough at 0, and must stay enough once they are.
    pub fn first_where(&self, rows: Range<usize>, is_enough: impl Fn(Bracket<usize>) -> bool) -> Option<usize> {
        first_where(self, rows, is_enough)
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+popcnt"))]
fn first_where<F: Fn(Bracket<usize>) -> bool>(bits: &Bracket<Bits>, rows: Range<usize>, is_enough: F) -> Option<usize> {
    let mut counts = Bracket::both(0);
    let end = rows.end.div_ceil(64);
    let mut word = rows.start / 64;
    let mut may_stride = true;
    while word < end {
        if may_stride && word * 64 >= rows.start && word + STRIDE < end {
            let mut ahead = counts;
            for side in Side::BOTH {
                let words = &bits[side].words[word..word + STRIDE];
                ahead[side] += words.iter().map(|word| word.count_ones() as usize).sum::<usize>();
            }
            may_stride = !is_enough(ahead);
            if may_stride {
                counts = ahead;
                word += STRIDE;
                continue;
            }
        }
        let sure = bits.sure.words[word] & mask(word, &rows);
        let possible = bits.possible.words[word] & mask(word, &rows);
        let with = |part: u64| Bracket {
            sure: counts.sure + (sure & part).count_ones() as usize,
            possible: counts.possible + (possible & part).count_ones() as usize,
        };
        if is_enough(with(!0)) {
            let bit = ones(possible).find(|bit| is_enough(with(!0 >> (63 - bit))));
            return bit.map(|bit| word * 64 + bit as usize);
        }
        counts = with(!0);
        word += 1;
    }
    None
}

/// A row that has joined a set, or left it.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub row: u32,
    /// 1 if it has joined, and -1 if it has left.
    pub sign: i32,
}

/// The sure and the possible rows, and how the last move changed them.
#[derive(Clone)]
pub struct Tracked {
    pub rows: Bracket<Bits>,
    pub counts: Bracket<usize>,
    /// Empty unless it `lists_changes`.
    pub changes: Bracket<Vec<Change>>,
    lists_changes: bool,
}

impl Tracked {
    pub fn empty(len: usize, lists_changes: bool) -> Self {
        Self {
            rows: Bracket::both(Bits::empty(len)),
            counts: Bracket::both(0),
            changes: Bracket::default(),
            lists_changes,
        }
    }

    /// Replaces one chunk of one side, and adds the difference to its changes.
    #[inline(always)]
    pub fn replace(&mut self, side: Side, chunk: usize, new: &Chunk) {
        let old = &mut self.rows[side].words.as_chunks_mut::<CHUNK>().0[chunk];
        let count = |chunk: &Chunk| chunk.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        self.counts[side] = self.counts[side] + count(new) - count(old);
        if self.lists_changes {
            list_changes(old, new, (chunk * CHUNK * 64) as u32, &mut self.changes[side]);
        }
        *old = *new;
    }
}

/// Lists one change from each word that has any left, round after round. A loop over one word's changes would
/// end in a misprediction for each word.
#[inline(always)]
fn list_changes(old: &Chunk, new: &Chunk, first_row: u32, changes: &mut Vec<Change>) {
    let mut left: Chunk = std::array::from_fn(|word| old[word] ^ new[word]);
    let mut differing = (0..CHUNK).fold(0, |differing, word| differing | u64::from(left[word] != 0) << word);
    while differing != 0 {
        let mut round = differing;
        let start = changes.len();
        changes.resize(start + round.count_ones() as usize, Change { row: 0, sign: 0 });
        for change in &mut changes[start..] {
            let word = round.trailing_zeros() as usize % CHUNK;
            round &= round - 1;
            let bit = left[word].trailing_zeros() % 64;
            left[word] &= left[word] - 1;
            differing ^= u64::from(left[word] == 0) << word;
            *change = Change { row: first_row + word as u32 * 64 + bit, sign: (new[word] >> bit & 1) as i32 * 2 - 1 };
        }
    }
}
