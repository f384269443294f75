//! The rows of an answer's table: what each repair changes, and its figures.

use anstyle::Style;

use super::layout::{DIM, pad, width, wrap};
use crate::answer::{Alteration, Answer, Repair};
use crate::report::entries::Entry;
use crate::report::phrases::alterations;
use crate::report::phrases::figures::{figure, reading, tag};
use crate::report::prose::{new_rows, objective, summary};
use crate::text::{grouped, inert};

/// A change gets this much room even if the line then runs over, as less would break every word.
const LEAST_CHANGE_WIDTH: usize = 12;
/// The least room for a change. With less, the values go on a line of their own.
const CHANGE_WIDTH: usize = 30;
/// The space before each column.
const GUTTER: usize = 2;

/// The columns that all the rows of one answer share.
pub struct Columns<'a> {
    answer: &'a Answer,
    titles: Vec<String>,
    /// Of the figures that stand beside a change. The others stand below it.
    widths: Vec<usize>,
    number_width: usize,
    change_width: usize,
    page_width: usize,
}

fn figures(answer: &Answer, repair: &Repair) -> Vec<String> {
    let signed = |sign: &str, rows: u64| if rows == 0 { "0".to_owned() } else { format!("{sign}{}", grouped(rows)) };
    let counts = [
        figure(repair.distance),
        grouped(repair.query.rows),
        signed("+", repair.rows_added),
        signed("-", repair.rows_removed),
    ];
    let returned = answer.question.is_grouped.then(|| repair.query.returned.map_or("?".to_owned(), grouped));
    let values = (0..answer.question.comparisons().len()).map(|at| reading(answer, &repair.query, at));
    counts.into_iter().chain(returned).chain(objective::reading(answer, &repair.query)).chain(values).collect()
}

fn change(alteration: &Alteration) -> String {
    inert(&alterations::summary(alteration)).into_owned()
}

/// The nearest miss has no number.
fn number(entry: &Entry) -> String {
    if entry.number == 0 { String::new() } else { entry.number.to_string() }
}

impl<'a> Columns<'a> {
    pub fn new(answer: &'a Answer, entries: &[Entry], page_width: usize) -> Self {
        let comparisons = answer.question.comparisons().len();
        let mut titles: Vec<String> = ["distance", "rows", "gained", "lost"].map(String::from).into();
        titles.extend(answer.question.is_grouped.then(|| "returns".to_owned()));
        titles.extend(answer.question.objective().is_some().then(|| "objective".to_owned()));
        let counts = titles.len();
        titles.extend((0..comparisons).map(|at| if comparisons == 1 { "value".to_owned() } else { tag(at) }));

        let rows: Vec<Vec<String>> = entries.iter().map(|entry| figures(answer, entry.repair)).collect();
        let widest = |at: usize| rows.iter().chain([&titles]).map(|row| width(&row[at])).max().unwrap_or(0);
        let mut widths: Vec<usize> = (0..titles.len()).map(widest).collect();
        let number_width = entries.last().map_or(0, |last| width(&number(last)));
        let room = |widths: &[usize]| {
            page_width
                .saturating_sub(number_width + 2 * GUTTER + widths.iter().map(|width| width + GUTTER).sum::<usize>())
        };
        if room(&widths) < CHANGE_WIDTH {
            widths.truncate(counts);
        }
        let longest = entries
            .iter()
            .flat_map(|entry| entry.repair.alterations())
            .map(|one| width(&change(one)))
            .max()
            .unwrap_or(0);
        let change_width = longest.max(width("change")).min(room(&widths).max(LEAST_CHANGE_WIDTH));
        Self { answer, titles, widths, number_width, change_width, page_width }
    }

    /// The titles, and then the entries' lines.
    pub fn lines(&self, entries: &[Entry]) -> Vec<(String, Style)> {
        let mut lines = vec![(self.cells(if self.number_width > 0 { "#" } else { "" }, "change", &self.titles), DIM)];
        for entry in entries {
            let figures = figures(self.answer, entry.repair);
            let changes = entry.repair.alterations().flat_map(|alteration| self.broken(alteration));
            for (at, change) in changes.enumerate() {
                lines.push((
                    if at == 0 { self.cells(&number(entry), &change, &figures) } else { self.cells("", &change, &[]) },
                    Style::new(),
                ));
            }
            let below: Vec<String> = self
                .titles
                .iter()
                .zip(&figures)
                .skip(self.widths.len())
                .map(|(title, value)| format!("{title}\u{a0}{value}"))
                .collect();
            let remarks = [
                (!below.is_empty()).then(|| below.join(", ")),
                entry.repair.same_rows_as.map(|earlier| format!("the same rows as {}", earlier + 1)),
                entry.rounds.map(|nearer| format!("as {nearer}, but round")),
                summary::steady(entry),
                self.answer
                    .repairs
                    .first()
                    .filter(|first| entry.is_alternative && entry.repair.distance < first.distance)
                    .map(|_| "nearer than 1, with constants that the first search did not try".to_owned()),
                new_rows::intervals(self.answer, &entry.repair.query),
                new_rows::holdout(self.answer, &entry.repair.query),
                summary::copies(entry),
            ];
            let indent = self.number_width + 2 * GUTTER;
            for remark in remarks.into_iter().flatten() {
                let pieces = wrap(&remark, self.page_width - indent).into_iter();
                lines.extend(pieces.map(|piece| (format!("{:indent$}{}", "", piece.replace('\u{a0}', " ")), DIM)));
            }
        }
        lines
    }

    fn cells(&self, number: &str, change: &str, figures: &[String]) -> String {
        let figures: String =
            figures.iter().zip(&self.widths).map(|(figure, &width)| pad(figure, width + GUTTER, true)).collect();
        format!("{}  {}{figures}", pad(number, self.number_width + GUTTER, true), pad(change, self.change_width, false))
            .trim_end()
            .to_owned()
    }

    /// A long change breaks before its arrow, where it can.
    fn broken(&self, alteration: &Alteration) -> Vec<String> {
        let whole = change(alteration);
        if width(&whole) <= self.change_width {
            return vec![whole];
        }
        let halves: Vec<String> = alterations::halves(alteration).iter().map(|half| inert(half).into_owned()).collect();
        let pieces = halves.iter().flat_map(|half| wrap(half, self.change_width - GUTTER));
        pieces.enumerate().map(|(at, piece)| format!("{}{piece}", if at > 0 { "  " } else { "" })).collect()
    }
}
