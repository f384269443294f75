//! Tells whether a table's first row names its columns or is data.

use crate::source::text::records::Record;
use crate::source::text::values::{CellKind, Clue, Verdict, is_full, number, values, year};

/// The steps between the years that head columns.
const YEAR_STEPS: [f64; 4] = [1.0, 2.0, 5.0, 10.0];
/// So many numbers in order are seldom so by chance.
const LONG_SERIES: usize = 3;

pub fn is_header(first: &Record, rows: &[&Record]) -> Verdict {
    let clues = Clue::all(first, rows);
    let (names, others): (Vec<&Clue>, Vec<&Clue>) = clues.iter().partition(|clue| is_name(clue, first, rows));
    let (typed, words): (Vec<&Clue>, Vec<&Clue>) = others.into_iter().partition(|clue| clue.kind.is_typed());
    let is_text_above_values =
        |clue: &&Clue| first.stores_text(clue.column) && rows.iter().any(|row| row.stores_value(clue.column));
    if let Some(name) = names.first() {
        // One word among numbers may as well be a slip in a row of data.
        let alike: Vec<&Clue> =
            typed.into_iter().filter(|clue| clue.kind == clue.column_kind && !clue.is_lone_year(rows)).collect();
        let is_sure = name.column == 0 || names.len() > alike.len() || is_series(&alike);
        if is_sure { Verdict::Yes } else { Verdict::Unsure }
    } else if typed.is_empty() {
        let recurring = words.iter().filter(|word| word.recurs(first, rows)).count();
        let stands_in = words.iter().any(|word| word.column_kind.is_typed());
        if stands_in || 2 * recurring >= first.filled() { Verdict::No } else { Verdict::Yes }
    } else if typed.iter().all(is_text_above_values) || names_years(&typed, rows) {
        Verdict::Yes
    } else if !words.iter().any(|word| word.recurs(first, rows)) && stands_out(first, &typed, &words, rows) {
        Verdict::Unsure
    } else {
        Verdict::No
    }
}

/// Whether a cell cannot be one of its column's values.
fn is_name(clue: &Clue, first: &Record, rows: &[&Record]) -> bool {
    let is_repeated_sign = || {
        !clue.text.contains(|c: char| c.is_alphabetic() || c == '%')
            && first.repeats().any(|at| first.cell(at) == clue.text)
    };
    match (clue.kind, clue.column_kind) {
        (CellKind::Word, below) => below.is_typed() && !clue.recurs(first, rows) && !is_repeated_sign(),
        (CellKind::Date | CellKind::Clock | CellKind::Boolean, CellKind::Number) => true,
        _ => false,
    }
}

/// The differences between neighbours, if all are numbers.
fn steps(clues: &[&Clue]) -> Option<Vec<f64>> {
    let numbers: Vec<f64> = clues.iter().map(|clue| number(clue.text)).collect::<Option<_>>()?;
    Some(numbers.windows(2).map(|pair| pair[1] - pair[0]).collect())
}

/// Whether they are numbers that count up by one, or many that only rise or only fall.
fn is_series(clues: &[&Clue]) -> bool {
    steps(clues).is_some_and(|steps| {
        let is_ordered = steps.iter().all(|step| *step > 0.0) || steps.iter().all(|step| *step < 0.0);
        steps == [1.0] || (clues.len() >= LONG_SERIES && is_ordered)
    })
}

/// Whether they are several years, in even steps or far from every value below them.
fn names_years(typed: &[&Clue], rows: &[&Record]) -> bool {
    let is_near_a_year = |cell: &str| number(cell).is_some_and(|value| (1000.0..4000.0).contains(&value));
    let is_far = || !typed.iter().any(|clue| values(rows, clue.column).any(is_near_a_year));
    let is_even = || steps(typed).is_some_and(|steps| steps.iter().all(|step| YEAR_STEPS.contains(&step.abs())));
    typed.len() > 1
        && typed.iter().all(|clue| year(clue.text).is_some())
        && typed.iter().any(|clue| clue.is_lone_year(rows))
        && (is_series(typed) || is_even() || is_far())
}

/// Whether a row that could be data differs from the rows below as a header would.
fn stands_out(first: &Record, typed: &[&Clue], words: &[&Clue], rows: &[&Record]) -> bool {
    let differs = |clue: &Clue, has_trait: &dyn Fn(&str) -> bool| {
        let mut below = values(rows, clue.column).peekable();
        has_trait(clue.text) && below.peek().is_some() && !below.any(has_trait)
    };
    let is_whole = |cell: &str| cell.parse::<i64>().is_ok();
    let is_odd = |clue: &&Clue| {
        clue.is_lone_year(rows)
            || differs(clue, &|cell| CellKind::of(cell) == clue.kind)
            || (typed.len() > 1 && rows.len() > 1 && differs(clue, &is_whole))
    };
    let counts_up = typed.len() >= LONG_SERIES
        && matches!(typed[0].text, "0" | "1")
        && steps(typed).is_some_and(|steps| steps.iter().all(|step| *step == 1.0));
    let has_blank_corner = first.cell(0).is_empty() && is_full(rows, 0) && is_series(typed);
    let is_lower_case = |word: &&Clue| rows.len() > 1 && differs(word, &|cell| cell.starts_with(char::is_lowercase));
    typed.iter().all(is_odd)
        || (counts_up && !words.is_empty())
        || has_blank_corner
        || (!words.is_empty() && words.iter().all(is_lower_case))
}

/// Whether a row that equals the header is a copy of it, and no data that happens to be the same.
pub fn is_unlike_data(header: &Record, rows: &[&Record]) -> Verdict {
    let others: Vec<&Record> = rows.iter().copied().filter(|row| row.cells != header.cells).collect();
    let clues = Clue::all(header, &others);
    let is_alike = |clue: &Clue| clue.kind == clue.column_kind && !clue.is_lone_year(&others);
    match &clues[..] {
        [only] if only.kind == CellKind::Word && is_alike(only) => Verdict::Unsure,
        _ if clues.iter().all(|clue| clue.kind.is_typed() && is_alike(clue)) => Verdict::No,
        _ => Verdict::Yes,
    }
}
