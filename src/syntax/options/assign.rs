//! Gives options their values: by `WITH (...)`, by `SET` and `RESET`, or from a caller.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::reader::OptionReader;
use super::table::{OptionName, Options};
use crate::error::{Error, Result, Span};
use crate::syntax::tokens::Tokens;
use crate::text::listed;

/// The option of this name, in any letter case.
fn option_called(name: &str) -> Result<OptionName> {
    OptionName::ALL.iter().copied().find(|known| known.as_str().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names: Vec<&str> = OptionName::all().collect();
        Error::new(format!("there is no option `{name}`"))
            .suggest(name, &names)
            .with_help(format!("the options are {}", listed(&names, names.len())))
    })
}

fn read_name(reader: &mut OptionReader) -> Result<OptionName> {
    let Token::Word(word) = reader.tokens.token(reader.at) else {
        return Err(reader.unexpected("an option"));
    };
    reader.at += 1;
    option_called(&word.value).map_err(|error| error.at(reader.previous()))
}

impl Options {
    /// These options, changed by names and values that a caller gives beside a statement. Each is read by itself, so
    /// that no value can reach another option.
    pub fn overridden(&self, settings: &[(String, String)]) -> Result<Self> {
        let mut options = self.clone();
        for (text, value) in settings {
            let name = option_called(text)?;
            options.claim(name, None)?;
            let read = Tokens::new(value, None).and_then(|tokens| {
                let mut reader = OptionReader::new(&tokens, 0, true);
                options.assign(name, &mut reader)?;
                tokens.expect_end(reader.at, tokens.list.len())
            });
            read.map_err(|error| error.within(&format!("{} = {value}", name.as_str())))?;
        }
        Ok(options)
    }

    /// These options, changed by the parenthesised list in `range`.
    pub fn with(&self, tokens: &Tokens, range: Range<usize>) -> Result<Self> {
        let mut options = self.clone();
        let mut reader = OptionReader::new(tokens, range.start, false);
        reader.list(Token::LParen, Token::RParen, |reader| {
            let name = read_name(reader)?;
            options.claim(name, Some(reader.previous()))?;
            reader.expect(&Token::Eq)?;
            options.assign(name, reader)
        })?;
        tokens.expect_end(reader.at, range.end)?;
        Ok(options)
    }

    /// The defaults after `SET name = value` or `RESET name`, unless the setting is DataFusion's.
    pub fn after_set(&self, tokens: &Tokens) -> Result<Option<Self>> {
        let is_foreign =
            *tokens.token(2) == Token::Period || matches!(tokens.keyword(1), Keyword::TIME | Keyword::TIMEZONE);
        if is_foreign || !matches!(tokens.keyword(0), Keyword::SET | Keyword::RESET) {
            return Ok(None);
        }
        let mut options = self.clone();
        let mut reader = OptionReader::new(tokens, 1, true);
        let name = read_name(&mut reader)?;
        if tokens.keyword(0) == Keyword::RESET {
            options.reset(name);
        } else {
            if !reader.eat_keyword(Keyword::TO) {
                reader.expect(&Token::Eq)?;
            }
            options.assign(name, &mut reader)?;
        }
        tokens.expect_end(reader.at, tokens.list.len())?;
        Ok(Some(options))
    }

    /// Notes where an option is given, which can be only once for a statement.
    fn claim(&mut self, name: OptionName, place: Option<Span>) -> Result<()> {
        let Some((_, earlier)) = self.places.iter().find(|(given, _)| *given == name) else {
            self.places.push((name, place));
            return Ok(());
        };
        let is_in_both = earlier.is_some() != place.is_some();
        let error = Error::new(format!("the option `{}` is given twice", name.as_str())).at(place);
        Err(if is_in_both { error.with_help("give it in the statement or beside it, not both") } else { error })
    }

    fn assign(&mut self, name: OptionName, reader: &mut OptionReader) -> Result<()> {
        if reader.eat_keyword(Keyword::DEFAULT) || reader.eat_keyword(Keyword::NULL) {
            self.reset(name);
            return Ok(());
        }
        reader.option = name.as_str();
        self.read(name, reader)
    }
}
