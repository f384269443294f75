//! Keeps a user's names and text from being taken for SQL, or for a terminal's commands.

use std::borrow::Cow;

/// Whether a character could move a terminal's cursor, or reorder the text around it.
pub fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with its control characters written as escapes, so that a terminal only shows it.
pub fn inert(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    let escaped = |c: char| if is_active(c) { c.escape_default().collect() } else { c.to_string() };
    Cow::Owned(text.chars().map(escaped).collect())
}

/// A name in double quotes, whether or not it needs them.
pub fn quoted_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A name as SQL must spell it.
pub fn identifier(name: &str) -> String {
    let plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if plain { name.to_owned() } else { quoted_name(name) }
}
