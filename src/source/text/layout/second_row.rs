//! Tells whether the row under a header is data, units or more of the header.

use crate::source::text::records::Record;
use crate::source::text::values::{CellKind, Clue, Verdict, is_full};

/// The words that units are made of, in lower case, and those that stand for one above a text.
const UNITS: &str = "% ‰ $ € £ ¥ usd eur gbp chf jpy cad aud dollars euros pct percent per in of
    mg g kg t lb lbs oz µg ug ng gram grams kilograms tons tonnes pounds
    nm µm um mm cm m km ft mi inch inches feet meters metres miles ha acres sq ml dl l litres liters gal
    ns µs ms s sec secs seconds min mins minutes h hr hrs hours d day days weeks months y yr yrs year years
    ° °c °f degc degf deg degrees celsius k rad pa hpa kpa mpa bar mbar psi mmhg mph kph rpm bpm hz khz mhz
    v mv a ma w kw mw kwh mwh j kj kcal cal db mol mmol µmol umol ppm ppb iu u kb mb gb bytes
    count number points pts pcs persons people thousand thousands million millions
    yyyy yy dd hh ss utc date time unit units text string int integer float double numeric id name";
/// The words that stand in a row of data for a value that is not given.
const STAND_INS: &str = "absent censored confidential declined error exempt invalid masked nd no not pending private
    redacted refused suppressed tba tbc tbd unavailable undisclosed unknown withheld";

fn is_listed(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

fn unbracketed(cell: &str) -> Option<&str> {
    cell.strip_prefix(['(', '['])?.strip_suffix([')', ']'])
}

/// Such as `kg`, `(years)` or `mg/m3`.
fn is_unit(cell: &str) -> bool {
    let lowered = unbracketed(cell).unwrap_or(cell).to_lowercase();
    let is_joint = |c: char| c.is_numeric() || " /*·^-:.".contains(c);
    let mut words = lowered.split(is_joint).filter(|word| !word.is_empty()).peekable();
    !lowered.starts_with(char::is_numeric) && words.peek().is_some() && words.all(|word| is_listed(UNITS, word))
}

/// Such as `**`, `<5` or `not known`.
fn is_stand_in(cell: &str) -> bool {
    let lowered = unbracketed(cell).unwrap_or(cell).to_lowercase().replace('.', "");
    let is_sign = !lowered.contains(char::is_alphabetic) && !is_unit(cell);
    is_sign || is_listed(STAND_INS, lowered.split(' ').next().unwrap_or_default())
}

/// Yes for units, no for data. What is unsure may also be a second row of names.
pub fn is_units(header: &Record, row: &Record, below: &[&Record]) -> Verdict {
    let mut clues = Clue::all(row, below);
    clues.retain(|clue| clue.text != header.cell(clue.column));
    let is_named = |column: usize| column == 0 || !header.cell(column).is_empty();
    let completes_names =
        clues.iter().any(|clue| !is_named(clue.column)) || header.repeats().any(|column| !row.cell(column).is_empty());
    let lacks_label = (row.cell(0).is_empty() || row.cell(0) == header.cell(0)) && is_full(below, 0);
    let unsure_if = |doubt: bool| if doubt { Verdict::Unsure } else { Verdict::No };

    if clues.iter().any(|clue| clue.kind.is_typed()) {
        let could_name =
            |clue: &Clue| clue.kind != clue.column_kind || clue.kind == CellKind::Word || clue.is_lone_year(below);
        return unsure_if(completes_names && lacks_label && clues.iter().all(could_name));
    }
    // Words where the rows below have numbers or dates, and words where they have words too.
    let (odd, labels): (Vec<&Clue>, Vec<&Clue>) = clues.iter().partition(|clue| clue.column_kind.is_typed());
    if odd.is_empty() {
        let is_caption = row.repeats().next().is_some() && !labels.iter().any(|label| label.recurs(row, below));
        return unsure_if(lacks_label && !labels.is_empty() && (completes_names || is_caption));
    }
    if odd.iter().any(|word| word.recurs(row, below)) {
        return Verdict::No;
    }
    // One letter, as in `(D)` or `s`, is also how statistics mark a value that is withheld.
    let is_long = |word: &&Clue| !matches!(unbracketed(word.text).unwrap_or(word.text).as_bytes(), [letter] if letter.is_ascii_alphabetic());
    let is_like_unit = |word: &&Clue| {
        is_unit(word.text) || (unbracketed(word.text).is_some() && is_long(word) && !is_stand_in(word.text))
    };
    let differ = odd.iter().any(|word| word.text != odd[0].text);
    if odd.iter().chain(&labels).all(is_like_unit) && (lacks_label || differ || odd.iter().all(is_long)) {
        // `M,(sold out)` may be a size and its stock. A row without a label is no such row.
        let is_known = odd.iter().chain(&labels).all(|word| is_unit(word.text)) && labels.iter().all(is_long);
        if lacks_label || is_known { Verdict::Yes } else { Verdict::Unsure }
    } else if completes_names && lacks_label {
        Verdict::Unsure
    } else if odd.iter().any(|word| is_stand_in(word.text)) {
        Verdict::No
    } else {
        let are_names = differ && !odd.iter().any(|word| word.text.starts_with(char::is_numeric));
        let has_unit = odd.iter().any(|word| is_unit(word.text) && is_long(word));
        unsure_if(lacks_label || are_names || has_unit || (completes_names && odd.len() > 1))
    }
}
