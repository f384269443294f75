//! An answer as people read it: what is wrong, what to change, and the query to paste.

use anstyle::{AnsiColor, Style};

use super::layout::{BOLD, DIM, clip, pad, paint, width, wrap};
use super::look::{Look, inert_lines};
use super::wording::{self, figure, reading, requirement, tag};
use crate::answer::{Answer, Query, Repair, Status};
use crate::text::{grouped, inert};

/// The columns of an answer. Longer lines of prose are hard to read.
const WIDTH: usize = 100;
/// On a narrower terminal the figures would not fit anyway, so it is left to wrap the lines.
const LEAST_WIDTH: usize = 60;
/// The searched terms that are listed, so that the nearest miss stays on the screen.
const LISTED_TERMS: usize = 12;
/// The repairs beside the original in a table of groups. More seldom fit the width.
const GROUP_COLUMNS: usize = 6;
/// A group's name is cut here, to leave room for its rates.
const GROUP_NAME_WIDTH: usize = 32;
/// The figures that always stand beside a change.
const COUNT_TITLES: [&str; 4] = ["distance", "rows", "gained", "lost"];
/// A change gets this much room even if the line then runs over, as less would break every word.
const LEAST_CHANGE_WIDTH: usize = 12;
/// The least room for a change. With less, the values go on a line of their own.
const CHANGE_WIDTH: usize = 30;
const GOOD: Style = AnsiColor::Green.on_default();
const BAD: Style = AnsiColor::Red.on_default();

/// The text of an answer, as it is being written.
struct Page<'a> {
    answer: &'a Answer,
    text: String,
    width: usize,
    colour: bool,
}

pub fn answer(answer: &Answer, look: Look) -> String {
    let mut page = Page {
        answer,
        text: String::new(),
        width: look.terminal.unwrap_or(WIDTH).clamp(LEAST_WIDTH, WIDTH),
        colour: look.colour,
    };
    page.paragraph(&wording::verdict(answer), "", BOLD);
    page.gap();
    page.comparisons();
    page.gap();
    wording::scope(answer).iter().for_each(|sentence| page.paragraph(sentence, "", DIM));
    page.gap();
    if let Some(outcome) = wording::outcome(answer) {
        page.paragraph(&outcome, "", BOLD);
    } else if answer.status == Status::Repaired {
        page.paragraph(
            if answer.repairs.len() > 1 { "The nearest queries that do:" } else { "The nearest query that does:" },
            "",
            BOLD,
        );
    }
    page.gap();
    let mut shown: Vec<(String, &Repair)> =
        answer.repairs.iter().enumerate().map(|(at, repair)| ((at + 1).to_string(), repair)).collect();
    if answer.status == Status::Infeasible {
        shown.extend(page.diagnosis().map(|miss| (String::new(), miss)));
    }
    page.repairs(&shown);
    wording::held(answer).iter().for_each(|sentence| page.paragraph(sentence, "", Style::new()));
    page.gap();
    page.groups(&shown);
    if let Some((number, best)) = shown.first() {
        page.paragraph(
            &if number.is_empty() { "The nearest miss:".to_owned() } else { "Repair 1:".to_owned() },
            "",
            BOLD,
        );
        page.gap();
        page.sql(&best.query);
    }
    answer.hint.iter().for_each(|hint| page.paragraph(hint, "", DIM));
    format!("{}\n", page.text.trim_end())
}

impl<'a> Page<'a> {
    fn line(&mut self, line: &str) {
        self.text.push_str(line.trim_end());
        self.text.push('\n');
    }

    fn gap(&mut self) {
        if !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Lines after the first are indented as far as `lead` is long.
    fn paragraph(&mut self, text: &str, lead: &str, style: Style) {
        for (at, line) in wrap(&inert(text), self.width - width(lead)).into_iter().enumerate() {
            self.line(&(pad(if at == 0 { lead } else { "" }, width(lead), false) + &paint(line, style, self.colour)));
        }
    }

    fn comparisons(&mut self) {
        let answer = self.answer;
        let original = &self.answer.original;
        for (at, label) in answer.setting.labels.iter().enumerate() {
            let holds = original.readings[at].holds;
            let (mark, style) = if holds { ("✓", GOOD) } else { ("✗", BAD) };
            let name = if answer.setting.labels.len() > 1 { format!("{} ", tag(at)) } else { String::new() };
            let finding = format!(
                "is {}{} {}",
                reading(original, at),
                if holds { ", which is" } else { ", but must be" },
                requirement(answer, original, at)
            );
            let lead = format!("  {mark} {name}");
            let start = self.text.len();
            if width(&lead) + width(&label.subject) + width(&finding) < self.width {
                self.line(&format!("{lead}{} {}", inert(&label.subject), paint(&inert(&finding), style, self.colour)));
            } else {
                self.paragraph(&label.subject, &lead, Style::new());
                self.paragraph(&finding, &" ".repeat(width(&lead)), style);
            }
            self.text.replace_range(start + 2..start + 2 + mark.len(), &paint(mark, style, self.colour));
        }
    }

    /// Says what was searched and what is in the way, and returns the nearest miss.
    fn diagnosis(&mut self) -> Option<&'a Repair> {
        let answer = self.answer;
        let setting = &self.answer.setting;
        let lead = "  Searched: ";
        for (at, term) in setting.searched.iter().take(LISTED_TERMS).enumerate() {
            self.line(
                &(pad(if at == 0 { lead } else { "" }, lead.len(), false)
                    + &clip(&inert(term), self.width - lead.len())),
            );
        }
        if setting.searched.len() > LISTED_TERMS {
            self.line(&format!("{}and {} more", " ".repeat(lead.len()), setting.searched.len() - LISTED_TERMS));
        }
        self.gap();
        let diagnosis = answer.diagnosis.as_ref().filter(|_| !setting.searched.is_empty())?;
        wording::alone(answer, diagnosis).iter().for_each(|sentence| self.paragraph(sentence, "", Style::new()));
        let miss = diagnosis.miss.as_ref()?;
        self.paragraph(&wording::miss(answer, diagnosis, miss), "", Style::new());
        self.gap();
        Some(&miss.query).filter(|miss| !miss.changes.is_empty())
    }

    fn repairs(&mut self, repairs: &[(String, &Repair)]) {
        if repairs.is_empty() {
            return;
        }
        let comparisons = self.answer.setting.labels.len();
        let mut titles: Vec<String> = COUNT_TITLES.map(String::from).into();
        let is_grouped = self.answer.setting.is_grouped;
        titles.extend(is_grouped.then(|| "returns".to_owned()));
        let counts = titles.len();
        titles.extend((0..comparisons).map(|at| if comparisons == 1 { "value".to_owned() } else { tag(at) }));
        let figures = |repair: &Repair| -> Vec<String> {
            let signed = |sign: &str, rows: u64| {
                if rows == 0 { "0".to_owned() } else { format!("{sign}{}", grouped(rows)) }
            };
            let counts = [
                figure(repair.distance),
                grouped(repair.query.rows),
                signed("+", repair.rows_added),
                signed("-", repair.rows_removed),
            ];
            let returned = is_grouped.then(|| repair.query.returned.map_or("?".to_owned(), grouped));
            counts.into_iter().chain(returned).chain((0..comparisons).map(|at| reading(&repair.query, at))).collect()
        };
        let rows: Vec<Vec<String>> = repairs.iter().map(|(_, repair)| figures(repair)).collect();
        let mut widths: Vec<usize> = (0..titles.len())
            .map(|at| rows.iter().chain([&titles]).map(|row| width(&row[at])).max().unwrap_or(0))
            .collect();
        let number_width = width(&repairs[repairs.len() - 1].0);
        let room = |widths: &[usize]| {
            self.width.saturating_sub(number_width + 4 + widths.iter().map(|width| width + 2).sum::<usize>())
        };
        if room(&widths) < CHANGE_WIDTH {
            widths.truncate(counts);
        }
        let summaries = |repair: &Repair| -> Vec<String> {
            repair
                .changes
                .iter()
                .flat_map(|change| &change.summaries)
                .map(|summary| inert(summary).into_owned())
                .collect()
        };
        let longest =
            repairs.iter().flat_map(|(_, repair)| summaries(repair)).map(|summary| width(&summary)).max().unwrap_or(0);
        let change_width = longest.max(width("change")).min(room(&widths).max(LEAST_CHANGE_WIDTH));
        let cells = |number: &str, change: &str, figures: &[String]| {
            let figures: String =
                figures.iter().zip(&widths).map(|(figure, &width)| format!("  {}", pad(figure, width, true))).collect();
            format!("  {}  {}{figures}", pad(number, number_width, true), pad(change, change_width, false))
        };

        self.line(&paint(&cells(if number_width > 0 { "#" } else { "" }, "change", &titles), DIM, self.colour));
        for ((number, repair), figures) in repairs.iter().zip(&rows) {
            let summaries = summaries(repair);
            if let Some(earlier) = repair.same_rows_as {
                let line = cells(number, &clip(&summaries.join(", "), change_width), &figures[..1]);
                self.line(&paint(&format!("{line}  the same rows as {}", earlier + 1), DIM, self.colour));
                continue;
            }
            let mut lines = Vec::new();
            for summary in &summaries {
                // A long change breaks before its arrow, where it can.
                let halves = summary
                    .rfind(" → ")
                    .filter(|_| width(summary) > change_width)
                    .map_or(vec![&summary[..]], |at| vec![&summary[..at], &summary[at + 1..]]);
                let pieces = halves.into_iter().flat_map(|half| {
                    wrap(half, if width(summary) > change_width { change_width - 2 } else { change_width })
                });
                lines
                    .extend(pieces.enumerate().map(|(at, piece)| format!("{}{piece}", if at > 0 { "  " } else { "" })));
            }
            for (at, line) in lines.iter().enumerate() {
                self.line(&if at == 0 { cells(number, line, figures) } else { cells("", line, &[]) });
            }
            if widths.len() < titles.len() {
                let values: Vec<String> = titles
                    .iter()
                    .zip(figures)
                    .skip(widths.len())
                    .map(|(title, value)| format!("{title}\u{a0}{value}"))
                    .collect();
                let start = self.text.len();
                self.paragraph(&values.join(", "), &" ".repeat(number_width + 4), DIM);
                let spaced = self.text[start..].replace('\u{a0}', " ");
                self.text.replace_range(start.., &spaced);
            }
        }
        self.gap();
    }

    /// Each group's rate and size, before and under as many repairs as fit.
    fn groups(&mut self, repairs: &[(String, &Repair)]) {
        let original = &self.answer.original;
        for (position, breakdown) in original.breakdowns.iter().enumerate() {
            let column = |title: String, query: &Query| -> Vec<String> {
                [title].into_iter().chain(query.breakdowns[position].groups.iter().map(wording::group_rate)).collect()
            };
            let names = ["group".to_owned()]
                .into_iter()
                .chain(breakdown.groups.iter().map(|group| clip(&inert(&group.name), GROUP_NAME_WIDTH)));
            let mut columns = vec![names.collect(), column("original".to_owned(), original)];
            let title = |number: &String| {
                if number.is_empty() { "nearest miss".to_owned() } else { format!("repair {number}") }
            };
            let distinct = repairs.iter().filter(|(_, repair)| repair.same_rows_as.is_none()).take(GROUP_COLUMNS);
            columns.extend(distinct.clone().map(|(number, repair)| column(title(number), &repair.query)));
            let widths: Vec<usize> =
                columns.iter().map(|cells| cells.iter().map(|cell| width(cell)).max().unwrap_or(0)).collect();
            let fitting = (3..=widths.len())
                .take_while(|&count| widths[..count].iter().map(|width| width + 3).sum::<usize>() <= self.width)
                .last();

            let basis = wording::basis(self.answer, breakdown);
            self.paragraph(&format!("The {}. {basis}", breakdown.title), "", Style::new());
            self.gap();
            for row in 0..=breakdown.groups.len() {
                let cells = columns
                    .iter()
                    .zip(&widths)
                    .take(fitting.unwrap_or(3))
                    .map(|(cells, &width)| pad(&cells[row], width, false));
                let line = format!("  {}", cells.collect::<Vec<_>>().join("   "));
                self.line(&paint(line.trim_end(), DIM, self.colour && row == 0));
            }
            self.gap();
            let mut queries = vec![("the original".to_owned(), breakdown)];
            queries.extend(distinct.map(|(number, repair)| (title(number), &repair.query.breakdowns[position])));
            wording::left_out(&queries).iter().for_each(|sentence| self.paragraph(sentence, "", Style::new()));
            self.gap();
        }
    }

    /// Neither indented nor wrapped, so that it can be pasted.
    fn sql(&mut self, query: &Query) {
        let mut text = String::new();
        let mut done = 0;
        for mark in &query.marks {
            text += &inert_lines(&query.sql[done..mark.start]);
            text += &paint(&inert_lines(&query.sql[mark.clone()]), GOOD.bold(), self.colour);
            done = mark.end;
        }
        self.line(&format!("{text}{}{}", inert_lines(&query.sql[done..]), query.terminator()));
        self.gap();
    }
}
