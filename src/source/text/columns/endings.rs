//! Notes how the numbers in a column end.

/// How some cells end, which is enough to tell that most columns spell each number in one way.
#[derive(Clone, Copy, Default)]
pub struct Endings {
    /// A bit for each number of places that a cell has.
    places: u32,
    /// Whether a cell is like `1.50`.
    has_padding: bool,
    /// Whether a cell is like `1.0`.
    has_point_zero: bool,
    pub is_quoted: bool,
}

/// The digits before and after the point of a cell that has nothing else.
#[inline]
pub fn digits(cell: &[u8]) -> Option<(&[u8], &[u8])> {
    match cell.split_at(cell.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(cell.len())) {
        ([], _) => None,
        (whole, []) => Some((whole, &[])),
        (whole, [b'.', fraction @ ..]) if fraction.iter().all(u8::is_ascii_digit) => Some((whole, fraction)),
        _ => None,
    }
}

impl Endings {
    pub fn of<'t>(cells: impl Iterator<Item = &'t [u8]>, is_quoted: bool) -> Self {
        let mut endings = Self { is_quoted, ..Self::default() };
        for (_, fraction) in cells.filter_map(digits) {
            endings.places |= 1 << fraction.len().min(31);
            endings.has_padding |= matches!(fraction, [.., _, b'0']);
            endings.has_point_zero |= fraction == b"0";
        }
        endings
    }

    /// Those of whole numbers.
    pub fn whole(is_quoted: bool) -> Self {
        Self { places: 1, is_quoted, ..Self::default() }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            places: self.places | other.places,
            has_padding: self.has_padding | other.has_padding,
            has_point_zero: self.has_point_zero | other.has_point_zero,
            is_quoted: self.is_quoted | other.is_quoted,
        }
    }

    /// Programs often differ over `1` and `1.0`, so without quotes those say nothing.
    pub fn may_clash(self) -> bool {
        let has_whole = self.places & 1 == 1;
        (self.has_padding && self.places.count_ones() > 1) || (self.is_quoted && self.has_point_zero && has_whole)
    }
}
