//! Fits text to the columns of a terminal.

use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();

pub fn width(text: &str) -> usize {
    text.width()
}

pub fn paint(text: &str, style: Style, colour: bool) -> String {
    if colour && !text.trim().is_empty() { format!("{style}{text}{style:#}") } else { text.to_owned() }
}

pub fn pad(text: &str, columns: usize, to_the_right: bool) -> String {
    let gap = " ".repeat(columns.saturating_sub(width(text)));
    if to_the_right { gap + text } else { text.to_owned() + &gap }
}

/// The bytes of the longest start that fits.
fn fitting(text: &str, columns: usize) -> usize {
    let mut used = 0;
    text.find(|character: char| {
        used += character.width().unwrap_or(0);
        used > columns
    })
    .unwrap_or(text.len())
}

pub fn clip(text: &str, columns: usize) -> String {
    if width(text) <= columns {
        text.to_owned()
    } else {
        format!("{}…", &text[..fitting(text, columns.saturating_sub(1))])
    }
}

/// Breaks at spaces, and within a word only if it is longer than a line.
pub fn wrap(mut text: &str, columns: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        let end = fitting(text, columns.max(2));
        if end == text.len() {
            lines.push(text);
            return lines;
        }
        let space = if text[end..].starts_with(' ') { Some(end) } else { text[..end].rfind(' ').filter(|&at| at > 0) };
        lines.push(&text[..space.unwrap_or(end)]);
        text = text[space.unwrap_or(end)..].trim_start();
    }
}
