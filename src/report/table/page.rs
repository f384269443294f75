//! An answer as people read it: what is wrong, what to change, and the query to paste.

use anstyle::{AnsiColor, Style};
use indexmap::IndexMap;

use super::diagnosis;
use super::layout::{BOLD, DIM, clip, pad, paint, width, wrap};
use super::repairs::Columns;
use crate::answer::{Answer, Query, Repair, Warning};
use crate::report::entries::{Entry, adoptable, entries};
use crate::report::look::{Look, inert_lines};
use crate::report::phrases::constraint::aim;
use crate::report::phrases::figures::{self, reading, requirement, tag};
use crate::report::prose::{advice, new_rows, objective, summary, warnings};
use crate::text::{inert, listed};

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
const GOOD: Style = AnsiColor::Green.on_default();
const CAUTION: Style = AnsiColor::Yellow.on_default();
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
    page.paragraph(&summary::verdict(answer), "", BOLD);
    new_rows::uncertified(answer).iter().for_each(|sentence| page.paragraph(sentence, "", BOLD));
    page.gap();
    page.comparisons();
    page.beyond_comparisons();
    page.gap();
    summary::scope(answer).iter().for_each(|sentence| page.paragraph(sentence, "", DIM));
    page.gap();
    let entries = entries(answer);
    let (nearest, others) = entries.split_at(entries.partition_point(|entry| !entry.is_alternative));
    let columns = Columns::new(answer, &entries, page.width);
    let mut miss = None;
    if !nearest.is_empty() {
        let merit = summary::merit(answer);
        let headline = match (nearest.len() > 1, answer.original.holds && new_rows::uncertified(answer).is_none()) {
            (true, false) => format!("The {merit} queries that do:"),
            (false, false) => format!("The {merit} query that does:"),
            (true, true) => format!("The {merit} queries that do too:"),
            (false, true) => format!("The {merit} query that does too:"),
        };
        let headline = summary::outcome(answer).or(objective::frontier(answer, nearest.len())).unwrap_or(headline);
        page.section(&headline, nearest, &columns);
        page.section(
            &format!("{} with round numbers:", if others.len() > 1 { "Other ways," } else { "Another way," }),
            others,
            &columns,
        );
    } else if !others.is_empty() {
        page.section(&summary::found_further(answer), others, &columns);
    } else if let Some(outcome) = summary::outcome(answer) {
        page.paragraph(&outcome, "", BOLD);
        page.gap();
        miss = page.diagnosis();
    }
    if let Some(repair) = miss {
        let entry = [Entry::new(0, repair)];
        page.rows(&entry, &Columns::new(answer, &entry, page.width));
    }
    page.warnings(&entries);
    page.gap();
    let basis = new_rows::basis(answer).filter(|_| answer.question.options.confidence.is_some());
    new_rows::doubt(answer).iter().chain(&basis).for_each(|sentence| page.paragraph(sentence, "", Style::new()));
    page.gap();
    advice::held(answer).iter().for_each(|sentence| page.paragraph(sentence, "", Style::new()));
    page.gap();
    let titled = |entry: &Entry| format!("repair {}", entry.number);
    let shown: Vec<(String, &Repair)> = entries
        .iter()
        .map(|entry| (titled(entry), entry.repair))
        .chain(miss.map(|miss| ("nearest miss".to_owned(), miss)))
        .collect();
    page.groups(&shown);
    if let Some(miss) = miss {
        page.sql("The nearest miss:", &miss.query);
    }
    for entry in entries
        .first()
        .into_iter()
        .chain(adoptable(&entries).filter(|entry| entry.number > 1 && !answer.question.options.frontier))
    {
        let merit = match (entry.number, entries[0].repair.warnings.is_empty()) {
            (1, _) => "",
            (_, true) => ", with round numbers",
            (_, false) => ", with round numbers and no warning",
        };
        page.sql(&format!("Repair {}{merit}:", entry.number), &entry.repair.query);
    }
    advice::more(answer, &entries).iter().for_each(|sentence| page.paragraph(sentence, "", DIM));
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
        for (at, comparison) in answer.question.comparisons().iter().enumerate() {
            let holds = original.readings[at].holds;
            let (mark, style) = if holds { ("✓", GOOD) } else { ("✗", BAD) };
            let name = if answer.question.comparisons().len() > 1 { format!("{} ", tag(at)) } else { String::new() };
            let finding = format!(
                "is {}{} {}",
                reading(answer, original, at),
                if holds { ", which is" } else { ", but must be" },
                requirement(answer, original, at)
            );
            let lead = format!("  {mark} {name}");
            let start = self.text.len();
            if width(&lead) + width(&comparison.subject_text) + width(&finding) < self.width {
                self.line(&format!(
                    "{lead}{} {}",
                    inert(&comparison.subject_text),
                    paint(&inert(&finding), style, self.colour)
                ));
            } else {
                self.paragraph(&comparison.subject_text, &lead, Style::new());
                self.paragraph(&finding, &" ".repeat(width(&lead)), style);
            }
            self.text.replace_range(start + 2..start + 2 + mark.len(), &paint(mark, style, self.colour));
        }
    }

    /// The original's objective, and how it stands on other rows.
    fn beyond_comparisons(&mut self) {
        let answer = self.answer;
        let goal = answer.question.objective().zip(objective::reading(answer, &answer.original));
        let goal = goal.map(|(goal, now)| format!("{} is {now}, and is to be {}", goal.text, aim(goal)));
        let others = [new_rows::intervals(answer, &answer.original), new_rows::holdout(answer, &answer.original)];

        others.iter().flatten().for_each(|line| self.paragraph(&line.replace('\u{a0}', " "), "    ", DIM));
        goal.iter().for_each(|line| self.paragraph(line, "  → ", Style::new()));
    }

    /// Says what was searched and what is in the way, and returns the nearest miss.
    fn diagnosis(&mut self) -> Option<&'a Repair> {
        let answer = self.answer;
        let diagnosis = answer.diagnosis.as_ref().filter(|_| !answer.question.searched.is_empty())?;
        let question = &self.answer.question;
        let lead = "  Searched: ";
        for (at, term) in question.searched.iter().take(LISTED_TERMS).enumerate() {
            self.line(
                &(pad(if at == 0 { lead } else { "" }, lead.len(), false)
                    + &clip(&inert(term), self.width - lead.len())),
            );
        }
        if question.searched.len() > LISTED_TERMS {
            self.line(&format!("{}and {} more", " ".repeat(lead.len()), question.searched.len() - LISTED_TERMS));
        }
        self.gap();
        diagnosis::alone(answer, diagnosis).iter().for_each(|sentence| self.paragraph(sentence, "", Style::new()));
        let miss = diagnosis.miss.as_ref()?;
        self.paragraph(&diagnosis::miss(answer, diagnosis, miss), "", Style::new());
        self.gap();
        Some(&miss.candidate).filter(|miss| !miss.changes.is_empty())
    }

    /// Each once, with all the repairs that draw it.
    fn warnings(&mut self, entries: &[Entry]) {
        let mut numbers: IndexMap<&Warning, Vec<String>> = IndexMap::new();
        for entry in entries {
            entry
                .repair
                .warnings
                .iter()
                .for_each(|warning| numbers.entry(warning).or_default().push(entry.number.to_string()));
        }
        for (warning, numbers) in numbers {
            let warning = warnings::warning(self.answer, warning);
            let subject = if numbers.len() > 1 { "Each of repairs" } else { "Repair" };
            self.paragraph(&format!("{subject} {} {warning}", listed(&numbers, LISTED_TERMS)), "  ! ", CAUTION);
        }
    }

    fn section(&mut self, title: &str, entries: &[Entry], columns: &Columns) {
        if !entries.is_empty() {
            self.paragraph(title, "", BOLD);
            self.gap();
            self.rows(entries, columns);
        }
    }

    fn rows(&mut self, entries: &[Entry], columns: &Columns) {
        for (line, style) in columns.lines(entries) {
            self.line(&paint(&line, style, self.colour && !style.is_plain()));
        }
        self.gap();
    }

    /// Each group's rate and size, before and under as many repairs as fit.
    fn groups(&mut self, repairs: &[(String, &Repair)]) {
        let original = &self.answer.original;
        for (position, breakdown) in original.breakdowns.iter().enumerate() {
            let column = |title: String, query: &Query| -> Vec<String> {
                [title].into_iter().chain(query.breakdowns[position].groups.iter().map(figures::group_rate)).collect()
            };
            let names = ["group".to_owned()]
                .into_iter()
                .chain(breakdown.groups.iter().map(|group| clip(&inert(&group.name), GROUP_NAME_WIDTH)));
            let mut columns = vec![names.collect(), column("original".to_owned(), original)];
            let distinct = repairs.iter().filter(|(_, repair)| repair.same_rows_as.is_none()).take(GROUP_COLUMNS);
            columns.extend(distinct.clone().map(|(title, repair)| column(title.clone(), &repair.query)));
            let widths: Vec<usize> =
                columns.iter().map(|cells| cells.iter().map(|cell| width(cell)).max().unwrap_or(0)).collect();
            let fitting = (3..=widths.len())
                .take_while(|&count| widths[..count].iter().map(|width| width + 3).sum::<usize>() <= self.width)
                .last();

            let basis = summary::basis(self.answer, breakdown);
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
            queries.extend(distinct.map(|(title, repair)| (title.clone(), &repair.query.breakdowns[position])));
            summary::left_out(&queries).iter().for_each(|sentence| self.paragraph(sentence, "", Style::new()));
            self.gap();
        }
    }

    /// Neither indented nor wrapped, so that it can be pasted.
    fn sql(&mut self, title: &str, query: &Query) {
        self.paragraph(title, "", BOLD);
        self.gap();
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
