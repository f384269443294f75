//! The texts that stand for a missing value.

/// These are missing in any column, but for `NA` among codes.
const MARKERS: [&str; 8] = ["NA", "N/A", "n/a", "NULL", "null", "?", "\\N", "#N/A"];
/// The bytes of the longest of them.
pub const LONGEST_MARKER: usize = 4;
/// These are missing among numbers, dates and booleans, in any letter case. In text they are text.
const IN_TYPED_COLUMNS: [&str; 18] = [
    "na", "n/a", "n.a.", "null", "nan", "nat", "<na>", "none", "nil", "missing", "?", "\\n", "#n/a", "-", "--", "–",
    "—", ".",
];

/// Whether a cell is missing, if its column turns out not to be text.
#[inline]
pub fn is_marker(cell: &str) -> bool {
    let cell = cell.trim();
    cell.len() <= 7
        && !cell.starts_with(|c: char| c.is_ascii_digit())
        && (cell.is_empty() || IN_TYPED_COLUMNS.iter().any(|marker| marker.eq_ignore_ascii_case(cell)))
}

#[inline]
pub fn is_text_marker(cell: &str) -> bool {
    cell.len() <= LONGEST_MARKER && MARKERS.contains(&cell)
}

/// Such as `DE` or `APAC`. Among these, `NA` may be Namibia or North America.
pub fn is_code(cell: &str) -> bool {
    (2..=5).contains(&cell.len()) && cell.bytes().all(|byte| byte.is_ascii_uppercase())
}

/// What a spreadsheet shows where a formula fails, such as `#DIV/0!`, `#NAME?` or `Err:502`.
pub fn is_error(cell: &str) -> bool {
    let is_name =
        |name: &str| name.len() > 2 && name.bytes().all(|byte| byte.is_ascii_uppercase() || b"/0_".contains(&byte));
    cell.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?'])).is_some_and(is_name)
        || cell.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
}
