//! A mistake, and the words of its hint.

use std::ops::Range;

use datafusion::sql::sqlparser::tokenizer::Token;

use crate::error::{Span, Symptom};
use crate::syntax::Tokens;

/// How a statement failed.
pub struct Failure<'a> {
    pub symptom: Option<&'a Symptom>,
    pub span: Span,
    /// Whether it could not even be read.
    pub is_in_syntax: bool,
}

impl Failure<'_> {
    /// The positions where its cause may begin. The error may be at a column, which a comparator and a constant follow.
    pub fn suspects(&self, tokens: &Tokens) -> Range<usize> {
        tokens.first_from(self.span.start)..tokens.first_from(self.span.end) + 2
    }

    /// The string that reads as `wanted` or, if that is not known, the first within the error; and its position.
    pub fn blamed_text<'t>(&self, tokens: &'t Tokens, wanted: Option<&str>) -> Option<(usize, &'t str)> {
        self.suspects(tokens).find_map(|at| match tokens.token(at) {
            Token::SingleQuotedString(text)
                if wanted.map_or(self.span.contains(&tokens.span_at(at).start), |wanted| wanted == text) =>
            {
                Some((at, text.as_str()))
            }
            _ => None,
        })
    }
}

/// Something that the user may have meant.
pub struct Meaning {
    pub text: String,
    /// Such as `for 3 April`. It is empty if there is no doubt.
    pub case: String,
}

impl Meaning {
    pub fn certain(text: impl Into<String>) -> Self {
        Self::when(text, "")
    }

    pub fn when(text: impl Into<String>, case: impl Into<String>) -> Self {
        Self { text: text.into(), case: case.into() }
    }
}

/// Some text of a statement, and what to write in its place.
pub struct Mistake {
    /// What is wrong, if that says more than the error does.
    pub cause: Option<String>,
    pub span: Span,
    written: String,
    /// The likeliest first.
    meanings: Vec<Meaning>,
    /// Further hints.
    advice: Vec<String>,
}

impl Mistake {
    /// `range` is the tokens that each of the `meanings` would replace.
    pub fn new(tokens: &Tokens, range: Range<usize>, meanings: Vec<Meaning>) -> Self {
        Self {
            cause: None,
            span: tokens.span(range.clone()),
            written: tokens.written(range),
            meanings,
            advice: Vec::new(),
        }
    }

    pub fn because(self, cause: impl Into<String>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    pub fn with_advice(mut self, advice: impl IntoIterator<Item = String>) -> Self {
        self.advice.extend(advice);
        self
    }

    pub fn hints(&self) -> impl Iterator<Item = String> {
        let correction = (!self.meanings.is_empty()).then(|| change(&self.written, &self.meanings));
        correction.into_iter().chain(self.advice.clone())
    }

    /// The statement with the likeliest meaning in the mistake's place.
    pub fn corrected(&self, text: &str) -> Option<String> {
        Some([&text[..self.span.start], &self.meanings.first()?.text, &text[self.span.end..]].concat())
    }
}

/// The one form that every correction takes.
pub fn change(written: &str, meanings: &[Meaning]) -> String {
    let option = |meaning: &Meaning| format!("to `{}` {}", meaning.text, meaning.case).trim_end().to_owned();
    format!("change `{written}` {}", meanings.iter().map(option).collect::<Vec<_>>().join(", or "))
}
