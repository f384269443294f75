//! A statement's tokens, each with its bytes in the text.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Spanned};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Whitespace};

use super::lexer::Lexer;
use super::splice::Splice;
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::text::{eq_ignoring_case, grouped};

/// The parser counts several levels for each of ours, which [`limits::NESTING`] has bounded.
pub const RECURSION: usize = 8 * limits::NESTING;

/// What a token takes on its way through parsing and planning, as measured on a long `IN` list.
const BYTES_PER_TOKEN: usize = 700;
/// So many tokens are among the process's own megabytes, which no limit counts.
const FREE_TOKENS: usize = 100_000;
/// A list with this many values is refused in a constrained query as soon as it is read, whether it
/// is repairable or not.
const HOPELESS_LIST: usize = 10 * limits::LIST_VALUES;
/// Chains within chains add up. This leaves room for each of the four counts of [`Chains`] to be at the limit.
const DEEPEST_TREE: usize = 4 * limits::CHAINED_OPERATORS;

const DISTINCTNESS: [&str; 2] = ["IS DISTINCT FROM", "IS NOT DISTINCT FROM"];

pub fn list_too_long() -> Error {
    Error::new(format!("this list is longer than the limit of {} values", grouped(limits::LIST_VALUES)))
        .with_help("put the values in a table, and write IN (SELECT ...)")
}

/// A statement's text and its tokens. Spaces, comments and a final semicolon are left out.
pub struct Tokens<'a> {
    pub text: &'a str,
    pub list: Vec<TokenWithSpan>,
    spans: Vec<Span>,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, memory_limit: Option<usize>) -> Result<Self> {
        if text.len() > limits::STATEMENT_BYTES {
            let limit = crate::text::bytes(limits::STATEMENT_BYTES);
            return Err(Error::new(format!("this statement is longer than the limit of {limit}"))
                .at(0..1)
                .with_help("load that much data from a file"));
        }
        let mut tokens = Self { text, list: Vec::new(), spans: Vec::new() };
        tokens.read(memory_limit)?;
        tokens.refuse_curly_quotes()?;
        tokens.check_size()?;
        Ok(tokens)
    }

    /// Refuses what is too large before its tokens, let alone its tree, fill the memory.
    fn read(&mut self, memory_limit: Option<usize>) -> Result<()> {
        let most_tokens = memory_limit.map_or(usize::MAX, |bytes| FREE_TOKENS + bytes / BYTES_PER_TOKEN);
        let is_constraint = |token: &Token| matches!(token, Token::Word(word) if word.keyword == Keyword::CONSTRAINT);
        let mut brackets: Vec<OpenBracket> = Vec::new();
        let mut lexer = Lexer::new(self.text);
        while let Some((token, bytes)) = lexer.next().transpose()? {
            match (&token.token, brackets.last_mut()) {
                (Token::Whitespace(_) | Token::Char('\u{feff}'), _) => continue,
                (Token::Comma, Some(OpenBracket { position: opening, commas })) => {
                    *commas += 1;
                    if *commas == HOPELESS_LIST
                        && self.keyword(opening.saturating_sub(1)) == Keyword::IN
                        && (self.list.iter().any(|token| is_constraint(&token.token))
                            || lexer.clone().flatten().any(|(token, _)| is_constraint(&token.token)))
                    {
                        return Err(list_too_long().at(self.span_at(*opening)));
                    }
                }
                (opening, _) if nesting(opening) > 0 => {
                    brackets.push(OpenBracket { position: self.list.len(), commas: 0 })
                }
                (closing, _) if nesting(closing) < 0 => _ = brackets.pop(),
                _ => {}
            }
            if self.list.len() == most_tokens {
                return Err(Error::out_of_memory(memory_limit, "reading this long statement").at(bytes));
            }
            self.list.push(token);
            self.spans.push(bytes);
            self.unwrap_interval_length();
        }
        while self.list.pop_if(|token| token.token == Token::SemiColon).is_some() {}
        self.spans.truncate(self.list.len());
        Ok(())
    }

    /// Takes the parentheses out of a final `INTERVAL (90) DAY`. sqlparser would drop the 90 as a type's
    /// precision, and take DAY for the length.
    fn unwrap_interval_length(&mut self) {
        use Keyword::{
            DAY, DAYS, HOUR, HOURS, MINUTE, MINUTES, MONTH, MONTHS, SECOND, SECONDS, WEEK, WEEKS, YEAR, YEARS,
        };
        let Some(at) = self.list.len().checked_sub(5).filter(|&at| self.keyword(at) == Keyword::INTERVAL) else {
            return;
        };
        let is_wrapped = matches!(
            [1, 2, 3].map(|next| self.token(at + next)),
            [Token::LParen, Token::Number(..) | Token::Placeholder(_), Token::RParen]
        );
        if is_wrapped
            && matches!(
                self.keyword(at + 4),
                YEAR | YEARS
                    | MONTH
                    | MONTHS
                    | WEEK
                    | WEEKS
                    | DAY
                    | DAYS
                    | HOUR
                    | HOURS
                    | MINUTE
                    | MINUTES
                    | SECOND
                    | SECONDS
            )
        {
            for parenthesis in [at + 3, at + 1] {
                self.list.remove(parenthesis);
                self.spans.remove(parenthesis);
            }
        }
    }

    /// The tokens up to `end`, but with those of each splice's text for the token that it replaces. They all
    /// have that token's place.
    pub fn substituted(&self, end: usize, splices: &[Splice]) -> Result<Self> {
        let mut tokens = Self { text: self.text, list: Vec::new(), spans: Vec::new() };
        for (token, span) in self.list[..end].iter().zip(&self.spans) {
            match splices.iter().find(|splice| splice.span == *span) {
                Some(splice) => {
                    let new = Tokens::new(&splice.text, None)?.list.into_iter();
                    tokens.list.extend(new.map(|new| TokenWithSpan { span: token.span, ..new }));
                }
                None => tokens.list.push(token.clone()),
            }
            tokens.spans.resize(tokens.list.len(), span.clone());
        }
        Ok(tokens)
    }

    /// What a piece of SQL says, whatever its spaces, comments and the letter case of its unquoted words.
    pub fn normal_form(sql: &str) -> Option<Vec<String>> {
        let word = |token: TokenWithSpan| match token.token {
            Token::Word(word) if word.quote_style.is_none() => word.value.to_lowercase(),
            other => other.to_string(),
        };
        Some(Tokens::new(sql, None).ok()?.list.into_iter().map(word).collect())
    }

    pub fn all(&self) -> Range<usize> {
        0..self.list.len()
    }

    pub fn token(&self, position: usize) -> &Token {
        self.list.get(position).map_or(&Token::EOF, |token| &token.token)
    }

    /// The keyword at a position, unless it is quoted or follows a dot.
    pub fn keyword(&self, position: usize) -> Keyword {
        match self.token(position) {
            Token::Word(word) if position == 0 || *self.token(position - 1) != Token::Period => word.keyword,
            _ => Keyword::NoKeyword,
        }
    }

    /// The bytes of some tokens. Past the last token, that token's.
    pub fn span(&self, range: Range<usize>) -> Span {
        let at = |position: usize| self.spans.get(position).or(self.spans.last()).cloned().unwrap_or_default();
        at(range.start).start..at(range.end.max(range.start + 1) - 1).end
    }

    pub fn span_at(&self, position: usize) -> Span {
        self.span(position..position + 1)
    }

    /// The first token that begins at a byte or after it.
    pub fn first_from(&self, byte: usize) -> usize {
        self.spans.partition_point(|span| span.start < byte)
    }

    /// Some tokens as they were written, but on one line and without comments.
    pub fn written(&self, range: Range<usize>) -> String {
        let mut text = String::new();
        let mut end = None;
        for span in self.spans.get(range).unwrap_or_default() {
            text.extend(end.is_some_and(|end| end < span.start).then_some(' '));
            text += &self.text[span.clone()];
            end = Some(span.end);
        }
        text
    }

    /// The token that begins at a line and column.
    pub fn position(&self, line: u64, column: u64) -> Option<usize> {
        self.list.binary_search_by_key(&(line, column), |token| (token.span.start.line, token.span.start.column)).ok()
    }

    /// An expression's bytes, about: sqlparser leaves out signs, keywords and closing parentheses.
    pub fn span_of(&self, node: &impl Spanned) -> Option<Span> {
        let span = node.span();
        let start = self.position(span.start.line, span.start.column)?;
        let mut end = self.list.partition_point(|token| token.span.end <= span.end).max(start + 1);
        let mut depth: isize = self.list[start..end].iter().map(|token| nesting(&token.token)).sum();
        while (depth > 0 || *self.token(end) == Token::LParen) && end < self.list.len() {
            depth += nesting(self.token(end));
            end += 1;
        }
        Some(self.span(start..end))
    }

    /// The first name or string that reads like this.
    pub fn find(&self, wanted: &str) -> Option<Span> {
        let matches = |token: &TokenWithSpan| match &token.token {
            Token::Word(word) => eq_ignoring_case(&word.value, wanted),
            Token::SingleQuotedString(text) => text == wanted,
            other => other.to_string() == wanted,
        };
        self.list.iter().position(matches).map(|position| self.span_at(position))
    }

    /// The positions in `range` that no bracket within it encloses.
    pub fn outermost(&self, range: Range<usize>) -> impl Iterator<Item = usize> + '_ {
        let mut depth = 0;
        range.filter(move |&position| {
            let before = depth;
            depth += nesting(self.token(position));
            before <= 0 && depth <= 0
        })
    }

    pub fn parser(&self, range: Range<usize>) -> Parser<'static> {
        Parser::new(&GenericDialect).with_recursion_limit(RECURSION).with_tokens_with_locations(self.for_parser(range))
    }

    /// sqlparser takes all that follows `IS DISTINCT FROM` for its operand, even an `AND`. So it gets those words as
    /// one operator of our own, which binds as they should, after blanks that keep every token's position.
    pub fn for_parser(&self, range: Range<usize>) -> Vec<TokenWithSpan> {
        let mut tokens = self.list[range.clone()].to_vec();
        for start in range.clone().filter(|&at| self.keyword(at) == Keyword::IS) {
            let is_negated = self.keyword(start + 1) == Keyword::NOT;
            let last = start + 2 + usize::from(is_negated);
            if last < range.end && [last - 1, last].map(|at| self.keyword(at)) == [Keyword::DISTINCT, Keyword::FROM] {
                let words = &mut tokens[start - range.start..=last - range.start];
                words.iter_mut().for_each(|word| word.token = Token::Whitespace(Whitespace::Space));
                words[words.len() - 1].token =
                    Token::CustomBinaryOperator(DISTINCTNESS[usize::from(is_negated)].into());
            }
        }
        tokens
    }

    /// If it is that operator, whether it has `NOT`.
    pub fn distinctness(operator: &BinaryOperator) -> Option<bool> {
        let BinaryOperator::Custom(words) = operator else { return None };
        DISTINCTNESS.iter().position(|known| known == words).map(|at| at == 1)
    }

    /// Parses all of `range` as one thing.
    pub fn parse<T>(&self, range: Range<usize>, read: impl FnOnce(&mut Parser) -> Result<T, ParserError>) -> Result<T> {
        let mut parser = self.parser(range.clone());
        let parsed = read(&mut parser).map_err(|error| self.syntax_error(&error, range.end))?;
        self.expect_end(range.start + parser.index(), range.end)?;
        Ok(parsed)
    }

    pub fn expression(&self, range: Range<usize>) -> Result<Expr> {
        self.parse(range, |parser| parser.parse_expr())
    }

    pub fn expect_end(&self, position: usize, end: usize) -> Result<()> {
        if position >= end {
            return Ok(());
        }
        let error = Error::new(format!("syntax error: `{}` was not expected here", self.token(position)));
        Err(self.suggest_keyword(error, position).at(self.span_at(position)))
    }

    /// `end` is the position after the last token that the parser was given.
    pub fn syntax_error(&self, error: &ParserError, end: usize) -> Error {
        let message = match error {
            ParserError::TokenizerError(message) | ParserError::ParserError(message) => message,
            ParserError::RecursionLimitExceeded => "the statement nests deeper than the limit",
        };
        let (message, place) = message.rsplit_once(" at Line: ").unwrap_or((message, ""));
        let place = place
            .split_once(", Column: ")
            .and_then(|(line, column)| self.position(line.parse().ok()?, column.parse().ok()?));
        let message = match message.strip_prefix("Expected: ").and_then(|rest| rest.rsplit_once(", found: ")) {
            Some((wanted, "EOF")) => format!("expected {wanted} after this"),
            Some((wanted, found)) => format!("expected {wanted}, found `{found}`"),
            None => message.to_owned(),
        };
        let position = place.unwrap_or(end.saturating_sub(1));
        self.suggest_keyword(Error::new(format!("syntax error: {message}")), position).at(self.span_at(position))
    }

    /// A misspelt keyword is often taken for a name, and the error comes a token later.
    fn suggest_keyword(&self, error: Error, position: usize) -> Error {
        const CLAUSES: [&str; 10] =
            ["SELECT", "FROM", "WHERE", "CONSTRAINT", "WITH", "FILTER", "BETWEEN", "GROUP", "ORDER", "LIMIT"];
        let meant = [position, position.saturating_sub(1)].into_iter().find_map(|at| match self.token(at) {
            Token::Word(word) if word.quote_style.is_none() && !CLAUSES.contains(&&*word.value.to_uppercase()) => {
                let typed = word.value.to_uppercase();
                let is_near = |clause: &&str| strsim::damerau_levenshtein(clause, &typed) <= 1 + clause.len() / 8;
                CLAUSES.into_iter().find(is_near).map(|clause| format!("is `{}` meant as {clause}?", word.value))
            }
            _ => None,
        });
        let bare_where = (position > 1
            && [position, position - 1].iter().any(|&at| {
                self.keyword(at) == Keyword::WHERE && self.keyword(at.saturating_sub(2)) != Keyword::FILTER
            }))
        .then_some("to count or sum some rows only, write `count(*) FILTER (WHERE ...)`")
        .filter(|_| (0..position).any(|at| self.keyword(at) == Keyword::CONSTRAINT));
        error.with_help(bare_where.map(String::from).or(meant).unwrap_or_default())
    }

    fn refuse_curly_quotes(&self) -> Result<()> {
        let is_curly = |token: &TokenWithSpan| matches!(token.token, Token::Char('‘' | '’' | '‚' | '“' | '”' | '„'));
        match self.list.iter().position(is_curly) {
            Some(position) => Err(Error::new("this is a curly quote, as word processors write them")
                .at(self.span_at(position))
                .with_help("SQL takes straight quotes: 'text' and \"a name\"")),
            None => Ok(()),
        }
    }

    /// Every later step recurses over the tree, and a flat chain of `AND`s is as deep as it is long.
    fn check_size(&self) -> Result<()> {
        use Keyword::{AND, AT, CASE, COLLATE, END, EXCEPT, ILIKE, IN, INTERSECT, IS, JOIN, LIKE, OR, UNION};
        let mut levels = vec![Chains::default()];
        for position in self.all() {
            let token = self.token(position);
            let keyword = self.keyword(position);
            if nesting(token) > 0 || keyword == CASE {
                levels[..]
                    .last_mut()
                    .into_iter()
                    .for_each(|level| level.operators += usize::from(*token == Token::LBracket));
                levels.push(Chains::default());
            } else if (nesting(token) < 0 || keyword == END) && levels.len() > 1 {
                let depth = levels.pop().unwrap_or_default().depth();
                levels[..].last_mut().into_iter().for_each(|level| level.inner = level.inner.max(depth));
            }
            let nesting = levels.len() - 1;
            let Some(level) = levels.last_mut() else { break };
            match (token, keyword) {
                (Token::Comma, _) | (_, Keyword::WHEN) => {
                    level.inner = level.inner.max(level.connectives + level.operators);
                    level.connectives = 0;
                    level.operators = 0;
                }
                (_, AND | OR | Keyword::XOR) => {
                    level.connectives += 1;
                    level.operators = 0;
                }
                (_, UNION | INTERSECT | EXCEPT | JOIN) => {
                    level.sources += 1;
                    level.connectives = 0;
                    level.operators = 0;
                }
                (_, IS | IN | LIKE | ILIKE | AT | COLLATE | Keyword::NOT | Keyword::BETWEEN) => level.operators += 1,
                (Token::Word(_) | Token::Number(..) | Token::SingleQuotedString(_), _) => {}
                (Token::LParen | Token::RParen | Token::Period, _) => {}
                _ => level.operators += 1,
            }
            let too_much = if nesting > limits::NESTING {
                format!("this nests deeper than the limit of {} levels", limits::NESTING)
            } else if level.longest() > limits::CHAINED_OPERATORS || level.depth() > DEEPEST_TREE {
                format!("this chains more terms than the limit of {}", grouped(limits::CHAINED_OPERATORS))
            } else {
                continue;
            };
            return Err(Error::new(too_much).at(self.span_at(position)));
        }
        Ok(())
    }
}

/// A bracket that has not been closed yet.
struct OpenBracket {
    position: usize,
    /// Those directly within it so far.
    commas: usize,
}

/// The lengths of the chains within one open bracket or `CASE`.
#[derive(Default)]
struct Chains {
    /// The `AND`s, `OR`s and `XOR`s of its latest expression.
    connectives: usize,
    /// The other operators since the last of those.
    operators: usize,
    /// Its joins and set operations.
    sources: usize,
    /// The depth of the deepest bracket or expression that has ended within it.
    inner: usize,
}

impl Chains {
    fn longest(&self) -> usize {
        self.connectives.max(self.operators).max(self.sources)
    }

    /// About how deep its tree is.
    fn depth(&self) -> usize {
        self.connectives + self.operators + self.sources + self.inner
    }
}

fn nesting(token: &Token) -> isize {
    match token {
        Token::LParen | Token::LBracket | Token::LBrace => 1,
        Token::RParen | Token::RBracket | Token::RBrace => -1,
        _ => 0,
    }
}
