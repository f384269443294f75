//! Draws the map. A cell that meets the rule is both filled and dotted, so colour is not needed.

use maud::{Markup, html};

use crate::answer::{Alteration, Map};
use crate::report::phrases::alterations::{brief, summary};
use crate::report::phrases::words;
use crate::text::{inert, shorten};

// Lengths are in the drawing's own units, which the page scales to its width.
const PLOT_WIDTH: f64 = 420.0;
const PLOT_HEIGHT: f64 = 300.0;
/// The height of a map over one predicate.
const STRIP: f64 = 36.0;
/// A map with few rows is made lower, rather than its cells taller than this.
const TALLEST_CELL: f64 = 44.0;
/// About the width of a letter. The browser chooses the font, so labels cannot be measured.
const LETTER: f64 = 7.5;
/// In letters. It keeps a timestamp whole.
const LONGEST_LABEL: usize = 20;
/// In letters. It fits the plot's width.
const LONGEST_TITLE: usize = 50;

/// The original or a repair, as it is drawn.
struct Marker {
    /// 0 for the original.
    number: usize,
    cell: usize,
}

fn tenths(length: f64) -> f64 {
    (length * 10.0).round() / 10.0
}

fn label(form: &Alteration) -> String {
    let text = match form {
        Alteration::Constant { comparator, new_comparator, new, .. } if comparator == new_comparator => {
            words::untyped(new)
        }
        _ => brief(form),
    };
    shorten(&inert(&text), LONGEST_LABEL)
}

/// Such as `gpa is at least …`, of any form of `gpa >= 3`.
fn axis_title(form: &Alteration) -> String {
    let title = match form {
        Alteration::Constant { subject, comparator, .. } => {
            format!("{} is {}", words::value(subject), words::relation(*comparator, false))
        }
        Alteration::List { subject, .. } => format!("the list for {}:", words::value(subject)),
        _ => summary(form),
    };
    format!("{} …", shorten(&inert(&title), LONGEST_TITLE))
}

/// `has_alternatives` says whether the page has repairs beside those that the map knows.
pub fn figure(map: &Map, has_alternatives: bool) -> Markup {
    let across = &map.axes[0];
    let down = map.axes.get(1);
    let columns = across.len();
    let rows = down.map_or(1, Vec::len);
    let longest =
        |forms: &[Alteration]| forms.iter().map(|form| label(form).chars().count()).max().unwrap_or(0) as f64 * LETTER;
    let is_slanted = longest(across) > 6.0 * LETTER;
    let left =
        down.map_or(12.0, |forms| longest(forms) + 12.0).max(if is_slanted { 0.75 * longest(across) } else { 0.0 });
    let top = 28.0;
    let height = if down.is_some() { PLOT_HEIGHT.min(TALLEST_CELL * rows as f64) } else { STRIP };
    let cell_width = PLOT_WIDTH / columns as f64;
    let cell_height = height / rows as f64;
    let foot = if is_slanted { 0.72 * longest(across) + 40.0 } else { 44.0 };
    // The first form of the second predicate is at the bottom.
    let centre = |cell: usize| {
        (
            tenths(left + ((cell % columns) as f64 + 0.5) * cell_width),
            tenths(top + height - ((cell / columns) as f64 + 0.5) * cell_height),
        )
    };
    let x_stride = (if is_slanted { 22.0 } else { longest(across) + 10.0 } / cell_width).ceil() as usize;

    // Marks that fall on one cell share it, and the nearest is drawn last.
    let mut marks: Vec<Marker> = Vec::new();
    for (number, &(cell, is_on_map)) in map.marks.iter().enumerate() {
        marks.extend(
            ((number == 0 || is_on_map) && marks.iter().all(|mark| mark.cell != cell))
                .then_some(Marker { number, cell }),
        );
    }
    let elsewhere: Vec<String> = (1..map.marks.len())
        .filter(|&number| marks.iter().all(|mark| mark.number != number))
        .map(|number| number.to_string())
        .collect();
    let meeting = map.holds.iter().filter(|&&holds| holds).count();
    let description = format!("Of the {} queries shown, {meeting} meet the rule.", map.holds.len());
    html! {
        figure {
            svg role="img" aria-label=(description) viewBox={ "0 0 " (tenths(left + PLOT_WIDTH + 24.0)) " " (tenths(top + height + foot)) } {
                @for (cell, &holds) in map.holds.iter().enumerate() {
                    @let (x, y) = centre(cell);
                    rect class=(if holds { "yes" } else { "no" }) x=(tenths(x - cell_width / 2.0)) y=(tenths(y - cell_height / 2.0)) width=(tenths(cell_width)) height=(tenths(cell_height)) {}
                    @if holds { circle.dot cx=(x) cy=(y) r="1.5" {} }
                }
                @for (at, form) in across.iter().enumerate().step_by(x_stride.max(1)) {
                    @let x = centre(at).0;
                    @let y = top + height + 16.0;
                    @if is_slanted { text x=(x) y=(y) text-anchor="end" transform={ "rotate(-45 " (x) " " (y) ")" } { (label(form)) } }
                    @else { text x=(x) y=(y) text-anchor="middle" { (label(form)) } }
                }
                text.title x=(tenths(left + PLOT_WIDTH / 2.0)) y=(tenths(top + height + foot - 6.0)) text-anchor="middle" { (axis_title(&across[0])) }
                @if let Some(forms) = down {
                    text.title x="2" y="14" { (axis_title(&forms[0])) }
                    @for (at, form) in forms.iter().enumerate().step_by((18.0 / cell_height).ceil() as usize) {
                        text x=(tenths(left - 6.0)) y=(centre(at * columns).1 + 4.0) text-anchor="end" { (label(form)) }
                    }
                }
                @for &Marker { number, cell } in marks.iter().rev() {
                    @let (x, y) = centre(cell);
                    g class=(if number == 0 { "original" } else { "repair" }) {
                        @if number == 0 { rect x=(x - 7.0) y=(y - 7.0) width="14" height="14" {} } @else { circle cx=(x) cy=(y) r="7.5" {} }
                        text x=(x) y=(y + 3.8) text-anchor="middle" { @if number == 0 { "O" } @else { (number) } }
                    }
                }
            }
            figcaption {
                p {
                    "Each cell is the query with other values in its conditions, tried on the real rows. " (description) " Those are " span.key { "filled and dotted" }
                    ". The square O is the original" @if map.marks.len() > 1 { ", and the numbered discs are repairs" } ". "
                    @if meeting > 0 { "A repair deep inside a filled area is safe from small changes; one on a lone cell may be luck. " }
                    "The values are in order but not to scale, and where there are many, only some are shown."
                    @if has_alternatives { " The ways with round numbers are not marked." }
                }
                @if !map.held.is_empty() {
                    p {
                        "The other conditions are held " (if map.marks.len() > 1 { "as in repair 1" } else { "as they are" }) ": "
                        @for (at, held) in map.held.iter().enumerate() { @if at > 0 { ", " } code { (inert(&summary(held))) } } "."
                        @if !map.marks[0].1 { " The original differs in those, so its square only shows where its two values lie." }
                        @if !elsewhere.is_empty() { " Repairs that differ in them are not drawn: " (crate::text::listed(&elsewhere, 9)) "." }
                    }
                }
            }
        }
    }
}
