//! A statement's title, from the comments above it.

/// In characters. A longer sentence is cut at the end of its first line.
const LONGEST_HEADING: usize = 120;
/// What people draw lines and boxes with.
const DECORATION: [char; 6] = ['-', '=', '*', '#', '/', ' '];

/// The first paragraph of some comments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Title {
    /// Its first sentence.
    pub heading: String,
    pub rest: String,
}

impl Title {
    /// Of the comments that `sql` begins with, if they say anything.
    pub fn of(sql: &str) -> Option<Self> {
        let lines = comment_lines(sql);
        let is_prose = |line: &&str| !line.trim_matches(DECORATION).is_empty() && !line.ends_with(';');
        let paragraph: Vec<&str> = lines.into_iter().skip_while(|line| !is_prose(line)).take_while(is_prose).collect();
        let text = paragraph.join(" ");
        let first_line = paragraph.first()?.len();
        let mut stops = text.match_indices(['.', '?', '!']).map(|(at, _)| at + 1);
        let begins_sentence =
            |rest: &str| rest.strip_prefix(' ').is_some_and(|rest| !rest.starts_with(char::is_lowercase));
        let sentence = stops.find(|&end| begins_sentence(&text[end..])).unwrap_or(text.len());
        // A short line with a capital below it is a heading, though it has no full stop.
        let is_own_line =
            first_line < sentence && first_line < LONGEST_HEADING / 2 && begins_sentence(&text[first_line..]);
        let is_long = text[..sentence].chars().count() > LONGEST_HEADING;
        let (heading, rest) = text.split_at(if is_own_line || is_long { first_line.min(sentence) } else { sentence });
        Some(Self { heading: heading.trim_end_matches(['.', ':']).to_owned(), rest: rest.trim().to_owned() })
    }
}

/// The lines of the leading comments, without their marks.
fn comment_lines(mut sql: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        sql = sql.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let (comment, rest) = match (sql.strip_prefix("--"), sql.strip_prefix("/*")) {
            (Some(line), _) => line.split_once('\n').unwrap_or((line, "")),
            (_, Some(block)) => block.split_once("*/").unwrap_or((block, "")),
            _ => return lines,
        };
        lines.extend(comment.split('\n').map(|line| {
            line.trim().trim_matches(['*', '=', ' ']).trim_start_matches("- ").trim_end_matches(['-', ' '])
        }));
        sql = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_sentence_is_the_heading() {
        for (sql, heading, rest) in [
            ("-- Loans. At most 0.1\n-- apart.\n--\n-- Run it.\nSELECT 1", "Loans", "At most 0.1 apart."),
            ("-- A cap, e.g. on\n-- loans.\nSELECT 1", "A cap, e.g. on loans", ""),
            ("/*\n * =====\n * Loans\n * For the board\n */ SELECT 1", "Loans", "For the board"),
        ] {
            assert_eq!(Title::of(sql), Some(Title { heading: heading.into(), rest: rest.into() }));
        }
        for sql in ["SELECT 1 -- Loans", "-----\nSELECT 1", "-- SELECT 2;\nSELECT 1"] {
            assert_eq!(Title::of(sql), None);
        }
    }
}
