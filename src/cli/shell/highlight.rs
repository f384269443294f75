//! Colours SQL while it is typed, when it is seldom whole enough for the real tokenizer.

use anstyle::{AnsiColor, Style};

pub const KEYWORDS: [&str; 64] = [
    "ALL",
    "AND",
    "AS",
    "ASC",
    "BETWEEN",
    "BY",
    "CASE",
    "CAST",
    "CONSTRAINT",
    "COPY",
    "CREATE",
    "CROSS",
    "DATE",
    "DESC",
    "DESCRIBE",
    "DISTINCT",
    "DROP",
    "ELSE",
    "END",
    "EXISTS",
    "EXPLAIN",
    "EXTERNAL",
    "FALSE",
    "FILTER",
    "FIRST",
    "FROM",
    "FULL",
    "GROUP",
    "HAVING",
    "ILIKE",
    "IN",
    "INNER",
    "INSERT",
    "INTERVAL",
    "INTO",
    "IS",
    "JOIN",
    "LAST",
    "LEFT",
    "LIKE",
    "LIMIT",
    "LOCATION",
    "MAXIMIZE",
    "MINIMIZE",
    "NOT",
    "NULL",
    "NULLS",
    "ON",
    "OR",
    "ORDER",
    "RESET",
    "SELECT",
    "SET",
    "STORED",
    "TABLE",
    "THEN",
    "TIMESTAMP",
    "TRUE",
    "UNION",
    "VALUES",
    "VIEW",
    "WHEN",
    "WHERE",
    "WITH",
];

pub fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub fn colour(mut line: &str) -> String {
    let mut coloured = String::new();
    while let Some(first) = line.chars().next() {
        let through =
            |skip: usize, closer: &str| line[skip..].find(closer).map_or(line.len(), |at| skip + at + closer.len());
        let (length, style) = match first {
            '\'' => (through(1, "'"), AnsiColor::Yellow.on_default()),
            '"' => (through(1, "\""), Style::new()),
            '-' if line.starts_with("--") => (line.find('\n').unwrap_or(line.len()), Style::new().dimmed()),
            '/' if line.starts_with("/*") => (through(2, "*/"), Style::new().dimmed()),
            '0'..='9' => {
                (line.find(|c| !is_word(c) && c != '.').unwrap_or(line.len()), AnsiColor::Magenta.on_default())
            }
            _ if is_word(first) => {
                let word = line.split(|c| !is_word(c)).next().unwrap_or(line);
                let style = match () {
                    () if KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word)) => {
                        AnsiColor::Green.on_default()
                    }
                    () if line[word.len()..].starts_with('(') => AnsiColor::Cyan.on_default(),
                    () => Style::new(),
                };
                (word.len(), style)
            }
            _ => (first.len_utf8(), Style::new()),
        };
        coloured += &format!("{style}{}{style:#}", &line[..length]);
        line = &line[length..];
    }
    coloured
}
