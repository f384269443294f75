//! Small pieces of wording that messages and reports share.

use super::quoting::is_active;

/// At most `most` characters, with an ellipsis where the middle is cut out.
pub fn shorten(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return text.to_owned();
    }
    let tail = most.saturating_sub(1) / 3;
    let head = text.chars().take(most.saturating_sub(tail + 1));
    head.chain(['…']).chain(text.chars().skip(length - tail)).collect()
}

pub fn one_line(text: &str) -> String {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    lines.join(" ")
}

/// The characters of a name that are compared, as the time grows with the square of their number.
const COMPARED_CHARACTERS: usize = 60;
/// Names are alike if more than this share of their characters need no edit.
const LEAST_LIKENESS: f64 = 0.5;
/// Added when one name holds the other, as `price` and `unit_price` are many edits apart.
const CONTAINMENT_BONUS: f64 = 0.35;

/// Up to `most` of the names that resemble `wrong`, the closest first.
pub fn closest<S: AsRef<str>>(wrong: &str, names: impl IntoIterator<Item = S>, most: usize) -> Vec<String> {
    let fold = |text: &str| -> String { text.trim().to_lowercase().chars().take(COMPARED_CHARACTERS).collect() };
    let wrong = fold(wrong);
    let likeness = |name: &str| {
        let name = fold(name);
        let contained = wrong.len() > 2 && name.len() > 2 && (name.contains(&wrong) || wrong.contains(&name));
        strsim::normalized_damerau_levenshtein(&wrong, &name) + if contained { CONTAINMENT_BONUS } else { 0.0 }
    };
    let scored = names.into_iter().map(|name| (likeness(name.as_ref()), name));
    let mut near: Vec<(f64, S)> = scored.filter(|(score, _)| *score > LEAST_LIKENESS).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.as_ref().cmp(b.1.as_ref())));
    near.dedup_by(|a, b| a.1.as_ref() == b.1.as_ref());
    near.iter().take(most).map(|(_, name)| name.as_ref().to_owned()).collect()
}

pub fn eq_ignoring_case(one: &str, other: &str) -> bool {
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}

/// `12,345`.
pub fn grouped(number: impl std::fmt::Display) -> String {
    let mut text = number.to_string();
    let start = usize::from(text.starts_with('-'));
    let end = text.find('.').unwrap_or(text.len());
    (start + 1..end).rev().skip(2).step_by(3).for_each(|at| text.insert(at, ','));
    text
}

/// A count that may be too large to read digit by digit.
pub fn magnitude(count: f64) -> String {
    match count {
        ..1e12 => grouped(count),
        ..f64::INFINITY => format!("{count:.1e}").replace('e', " × 10^"),
        _ => "more than 10^308".to_owned(),
    }
}

/// `1 row`, `2,000 rows`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// `a, b and c`, with the rest counted when there are more than `most`.
pub fn listed<S: AsRef<str>>(items: &[S], most: usize) -> String {
    let mut shown: Vec<String> = items.iter().take(most).map(|item| item.as_ref().to_owned()).collect();
    shown.extend((items.len() > most).then(|| format!("{} more", grouped(items.len() - most))));
    match shown.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => shown.concat(),
    }
}

pub fn bytes(count: usize) -> String {
    let (size, unit) = [(1_u64 << 30, "GB"), (1 << 20, "MB"), (1 << 10, "KB")]
        .into_iter()
        .find(|(size, _)| count as u64 >= *size)
        .unwrap_or((1, "bytes"));
    format!("{} {unit}", (count as f64 / size as f64 * 10.0).round() / 10.0)
}

/// A SQL string. One with control characters uses escapes, so that it survives a terminal.
pub fn quoted(text: &str) -> String {
    let doubled = text.replace('\'', "''");
    if !text.contains(is_active) || text.contains('\0') {
        return format!("'{doubled}'");
    }
    let escaped = |c: char| match c {
        '\\' | '\n' | '\t' | '\r' => c.escape_default().collect(),
        _ if is_active(c) => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("E'{}'", doubled.chars().map(escaped).collect::<String>())
}
