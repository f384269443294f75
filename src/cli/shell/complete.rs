//! What Tab offers.

use clap::ValueEnum;
use rustyline::completion::{FilenameCompleter, Pair};

use super::highlight::{KEYWORDS, is_word};
use crate::cli::args::Mode;
use crate::cli::commands::COMMANDS;
use crate::syntax::OptionName;
use crate::text::identifier;

/// Each table with its columns.
#[derive(Default)]
pub struct Names(Vec<(String, Vec<String>)>);

impl Names {
    /// A name that a terminal would act on is not offered.
    pub fn new(mut tables: Vec<(String, Vec<String>)>) -> Self {
        tables.retain(|(name, _)| !name.contains(char::is_control));
        tables.iter_mut().for_each(|(_, columns)| columns.retain(|name| !name.contains(char::is_control)));
        Self(tables)
    }

    /// Where the word before the cursor begins, and what it may become.
    pub fn complete(&self, line: &str, position: usize) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..position];
        if [".read ", ".load ", "\\i "].iter().any(|command| before.starts_with(command))
            || before.matches('\'').count() % 2 == 1
        {
            return FilenameCompleter::new().complete_path(line, position);
        }
        let in_quotes = before.rfind('"').filter(|_| before.matches('"').count() % 2 == 1);
        let start = in_quotes.unwrap_or(before.trim_end_matches(is_word).len());
        let typed = before[start..].trim_start_matches('"').to_lowercase();
        let previous = before[..start].split_whitespace().next_back().unwrap_or("");
        let is_one_of = |words: &[&str]| words.iter().any(|word| previous.eq_ignore_ascii_case(word));
        let tables = self.0.iter().map(|(name, _)| identifier(name));

        let mut words: Vec<String> = if &before[..start] == "." {
            COMMANDS.iter().map(|(name, ..)| name[1..].to_owned()).collect()
        } else if is_one_of(&[".mode"]) {
            Mode::value_variants()
                .iter()
                .filter_map(|mode| Some(mode.to_possible_value()?.get_name().to_owned()))
                .collect()
        } else if is_one_of(&["FROM", "JOIN", "INTO", "DESCRIBE", ".schema", "\\d"]) {
            tables.collect()
        } else if awaits_option(&before[..start]) {
            OptionName::all().map(String::from).collect()
        } else if typed.is_empty() && !before.ends_with('.') {
            Vec::new()
        } else {
            // The columns of the tables that the statement names or, until it names one, of all.
            let mentioned = |table: &&(String, Vec<String>)| {
                line.split(|c| !is_word(c)).any(|word| word.eq_ignore_ascii_case(&table.0))
            };
            let any_mentioned = self.0.iter().any(|table| mentioned(&table));
            let columns = self
                .0
                .iter()
                .filter(|table| !any_mentioned || mentioned(table))
                .flat_map(|(_, columns)| columns.iter().map(|name| identifier(name)));
            let is_lower = !before[start..].contains(char::is_uppercase);
            let keywords =
                KEYWORDS.iter().map(|keyword| if is_lower { keyword.to_lowercase() } else { (*keyword).to_owned() });
            let others = tables.chain(keywords).chain(crate::vocabulary().map(String::from));
            columns.chain(others.filter(|_| !before[..start].ends_with('.'))).collect()
        };
        words.retain(|word| word.trim_start_matches('"').to_lowercase().starts_with(&typed));
        words.sort();
        words.dedup();
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

/// Whether an option's name comes next: after `SET` or `RESET`, or at the start of an entry of `WITH (...)`.
fn awaits_option(before: &str) -> bool {
    let before = before.trim().to_uppercase();
    let list =
        before.rmatch_indices("WITH").find_map(|(at, with)| before[at + with.len()..].trim_start().strip_prefix('('));
    let is_entry = |list: &str| {
        let is_outermost = list.matches(['(', '[', '{']).count() == list.matches([')', ']', '}']).count();
        list.is_empty() || (list.ends_with(',') && is_outermost)
    };
    before == "SET" || before == "RESET" || list.is_some_and(is_entry)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offered(line: &str) -> Vec<String> {
        let names = Names::new(vec![("t".to_owned(), vec!["dose".to_owned()])]);
        names.complete(line, line.len()).unwrap().1.into_iter().map(|pair| pair.replacement).collect()
    }

    #[test]
    fn offers_options_alone_where_one_must_stand() {
        let mut all: Vec<&str> = OptionName::all().collect();
        all.sort_unstable();
        assert_eq!(offered("SET "), all);
        assert_eq!(offered("FROM t CONSTRAINT count(*) > 1 with ("), all);
        assert_eq!(offered("FROM t CONSTRAINT count(*) > 1 WITH (fixed = [a, b], dr"), ["drop"]);
        assert_eq!(offered("FROM t CONSTRAINT count(*) > 1 WITH (fixed = [a, dos"), ["dose"]);
    }
}
