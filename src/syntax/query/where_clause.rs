//! The layout of the outer `WHERE`, so that terms can be taken out of it and one put in.

use std::ops::Range;

use datafusion::sql::sqlparser::tokenizer::Token;

use super::terms::WhereTerm;
use crate::error::Span;
use crate::syntax::tokens::{Splice, Tokens};

/// What a `WHERE` clause is written of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Piece {
    Where,
    /// The term at this position.
    Term(usize),
    And,
    Open,
    Close,
}

/// The outer `WHERE`, or the place for one.
#[derive(Clone, Default)]
pub struct WhereClause {
    /// In text order. Empty if there is no clause.
    pieces: Vec<(Piece, Span)>,
    /// Where it ends, or would stand.
    end: usize,
    /// Whether it is one bare `OR`, which a further `AND` would cut in two.
    pub is_disjunction: bool,
}

impl WhereClause {
    /// The place for a clause, after this byte.
    pub fn absent(end: usize) -> Self {
        Self { end, ..Self::default() }
    }

    /// `range` begins at the keyword, and `condition` is the bytes of all the `terms`.
    pub fn new(tokens: &Tokens, range: Range<usize>, terms: &[WhereTerm], condition: &Span) -> Self {
        let mut pieces = vec![(Piece::Where, tokens.span_at(range.start))];
        for at in range.skip(1).take_while(|&at| tokens.span_at(at).start < condition.end) {
            let span = tokens.span_at(at);
            let piece = match (terms.iter().position(|term| term.span.contains(&span.start)), tokens.token(at)) {
                (Some(term), _) => (Piece::Term(term), terms[term].span.clone()),
                (None, Token::LParen) => (Piece::Open, span),
                (None, Token::RParen) => (Piece::Close, span),
                (None, _) => (Piece::And, span),
            };
            pieces.push(piece);
        }
        pieces.dedup();
        Self { pieces, end: condition.end, is_disjunction: false }
    }

    /// The splices that leave out the terms at some positions, and add one. `query` is the query's bytes in `text`.
    pub fn splices(&self, text: &str, query: &Span, dropped: &[usize], added: Option<&str>) -> Vec<Splice> {
        let text = &text[..query.end];
        let mut stays = self.staying(dropped);
        let mut splices = Vec::new();
        // Where no term stays, a new one takes the place of the first that goes.
        let mut replacement = added.filter(|_| stays.first() == Some(&false));
        match (added, replacement) {
            (_, Some(_)) => stays[0] = true,
            (Some(term), None) => splices.extend(self.appended(text, term)),
            (None, None) => {}
        }
        let mut pieces = self.pieces.iter().zip(stays).peekable();
        while let Some(((piece, span), stays)) = pieces.next() {
            if stays {
                continue;
            }
            let mut gone = span.clone();
            while let Some(((_, next), _)) =
                pieces.next_if(|((_, next), stays)| !stays && text[gone.end..next.start].trim().is_empty())
            {
                gone.end = next.end;
            }
            splices.push(match replacement.take() {
                Some(term) => Splice { span: gone, text: term.to_owned() },
                None => Splice { span: self.with_spaces(text, gone, *piece), text: String::new() },
            });
        }
        splices
    }

    /// Which pieces are left without some terms.
    fn staying(&self, dropped: &[usize]) -> Vec<bool> {
        /// The clause, or a pair of parentheses in it, as far as it has been read.
        struct Group {
            opening: usize,
            has_term: bool,
            /// The last `AND` after a term. It stays if another term follows.
            and: Option<usize>,
        }
        let mut stays = vec![false; self.pieces.len()];
        let mut groups: Vec<Group> = Vec::new();
        for (at, (piece, _)) in self.pieces.iter().enumerate() {
            match piece {
                Piece::Where | Piece::Open => groups.push(Group { opening: at, has_term: false, and: None }),
                Piece::Close => stays[at] = groups.pop().is_some_and(|group| group.has_term),
                Piece::And => groups.last_mut().into_iter().for_each(|group| group.and = group.has_term.then_some(at)),
                Piece::Term(term) if dropped.contains(term) => {}
                Piece::Term(_) => {
                    stays[at] = true;
                    for group in &mut groups {
                        group.has_term = true;
                        group.and.take().into_iter().chain([group.opening]).for_each(|needed| stays[needed] = true);
                    }
                }
            }
        }
        stays
    }

    /// Bytes that go, with the spaces on one side of them. No line may come to follow another's comment.
    fn with_spaces(&self, text: &str, gone: Span, first: Piece) -> Span {
        let before = text[..gone.start].trim_end();
        let after = text[gone.end..].trim_start();
        let has_own_comment = after.starts_with("--") && !text[gone.end..text.len() - after.len()].contains('\n');
        let follows_comment = before.rsplit('\n').next().is_some_and(|line| line.contains("--"));
        let joins_earlier = matches!(first, Piece::Where | Piece::And) || gone.end == self.end;
        match joins_earlier && !follows_comment && !has_own_comment {
            true => before.len()..gone.end,
            false => gone.start..text.len() - after.len(),
        }
    }

    /// A term after all the others, laid out as the last of them is.
    fn appended(&self, text: &str, term: &str) -> Vec<Splice> {
        let insert = |at: usize, text: String| Splice { span: at..at, text };
        let joint = self.pieces.iter().rfind(|(piece, _)| matches!(piece, Piece::And | Piece::Where));
        let is_lowercase = |word: &str| word.starts_with(|c: char| c.is_lowercase());
        let keyword = match (joint, is_lowercase(joint.map_or(text.trim_start(), |(_, span)| &text[span.clone()]))) {
            (Some(_), true) => "and",
            (Some(_), false) => "AND",
            (None, true) => "where",
            (None, false) => "WHERE",
        };
        let line_break = joint.and_then(|(piece, span)| {
            let indent = text[..span.start].rsplit_once('\n')?.1;
            indent.trim().is_empty().then(|| format!("\n{indent}{}", if *piece == Piece::Where { "  " } else { "" }))
        });
        // A comment at the end of the line stays with its term.
        let rest_of_line = text[self.end..].lines().next().unwrap_or_default();
        let (at, space) = match rest_of_line.trim_start().starts_with("--") {
            true => (self.end + rest_of_line.len(), line_break.unwrap_or("\n".to_owned())),
            false => (self.end, line_break.unwrap_or(" ".to_owned())),
        };
        let mut splices = Vec::new();
        if let (true, [_, (_, only)]) = (self.is_disjunction, &self.pieces[..]) {
            splices.extend([insert(only.start, "(".to_owned()), insert(only.end, ")".to_owned())]);
        }
        splices.push(insert(at, format!("{space}{keyword} {term}")));
        splices
    }
}
