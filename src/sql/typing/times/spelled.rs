//! Keeps a comparison from going by a spelling where a value is meant, or by a value where a spelling is.

use chrono::format::{Parsed, StrftimeItems, parse};
use datafusion::arrow::compute::kernels::cast_utils::Parser;
use datafusion::arrow::datatypes::{DataType, Date32Type, TimeUnit};
use datafusion::common::Result;
use datafusion::functions::regex::expr_fn::{regexp_like, regexp_replace};
use datafusion::functions::string::expr_fn::btrim;
use datafusion::logical_expr::{Expr, cast, lit, try_cast, when};

use crate::error::Error;
use crate::sql::typing::scope::{Scope, is_constant, opaque};
use crate::sql::values::date_text::{DateText, begins_with_year, has_year_first, is_iso, looks_like_date, shape};
use crate::sql::values::{Domain, MERGED_SPELLINGS, ODD_CELLS, remarks, surveys};
use crate::text::{identifier, quoted};

const TIME: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
/// The functions that may only cut the time off a date.
const CUTTING: [&str; 3] = ["left", "substr", "split_part"];
/// The formats that a hint may suggest: each date with each time.
const DATE_FORMATS: [&str; 21] = [
    "%d/%m/%y",
    "%m/%d/%y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y-%m-%d",
    "%Y%m%d",
    "%d%b%y",
    "%d%b%Y",
    "%d-%b-%y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%d%m%Y",
    "%m%d%Y",
];
const TIME_FORMATS: [&str; 7] =
    ["", " %H:%M", " %H:%M:%S%.f", ":%H:%M:%S%.f", " %I:%M %p", " %I:%M:%S %p", " %I.%M.%S%.f %p"];

/// What a text of dates matches and one that stands for a missing date does not.
const NO_GAP: &str = "[1-9]";

/// Text that comes from a column of dates.
struct Dates {
    column: String,
    text: DateText,
    /// Whether it is only the start of dates that have their year first.
    is_cut: bool,
}

/// How a text of dates must be read to meet another value.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    AsText,
    /// As text, with NULL for what stands for a missing date.
    WithoutGaps,
    AsTimes,
}

/// The two sides of a comparison, in a form that goes by the dates that either spells.
pub fn by_value(scope: &Scope, [left, right]: [Expr; 2], is_order: bool) -> Result<[Expr; 2]> {
    let right = spelled_like(scope, &right, &left)?.unwrap_or(right);
    let left = spelled_like(scope, &left, &right)?.unwrap_or(left);
    let readings = [reading(scope, &left, &right, is_order)?, reading(scope, &right, &left, is_order)?];
    let mut sides = [left, right];
    let types = sides.each_ref().map(|side| scope.type_of(side));
    let time = types.iter().find(|other| matches!(other, DataType::Timestamp(..))).unwrap_or(&TIME);
    // Spelled alike, they are still text that is compared by order, which no repair moves.
    let stays_text = is_order && types.iter().all(DataType::is_string);
    for (side, reading) in sides.iter_mut().zip(readings).filter(|(side, _)| scope.type_of(side).is_string()) {
        if readings.contains(&Reading::AsTimes) {
            *side = as_time(scope, side.clone(), time.clone())?;
            if stays_text {
                *side = cast(opaque(side.clone()), DataType::Utf8View);
            }
        } else if reading == Reading::WithoutGaps {
            *side = when(regexp_like(side.clone(), lit(NO_GAP), None), side.clone()).end()?;
        }
    }
    Ok(sides)
}

/// A text of an `IN` list or a `CASE` in another form, if its `subject` spells dates in another way.
pub fn item_by_value(scope: &Scope, item: &Expr, subject: &Expr) -> Result<Option<Expr>> {
    if let Some(spelled) = spelled_like(scope, item, subject)? {
        return Ok(Some(spelled));
    }
    let is_time = scope.type_of(item).is_string() && reading(scope, subject, item, false)? == Reading::AsTimes;
    is_time.then(|| as_time(scope, item.clone(), TIME)).transpose()
}

/// A constant as a column of ISO text spells that date, if it does so in one way and that is another.
fn spelled_like(scope: &Scope, constant: &Expr, text: &Expr) -> Result<Option<Expr>> {
    if !scope.type_of(text).is_string() || is_constant(text) {
        return Ok(None);
    }
    let Some(date) = constant_text(scope, constant)?.filter(|date| is_iso(date)) else { return Ok(None) };
    let spelling =
        Dates::of(scope, text)?.filter(|dates| !dates.is_cut).and_then(|dates| dates.text.spelling_of(&date));
    Ok(spelling.filter(|spelling| *spelling != date).map(lit))
}

fn constant_text(scope: &Scope, expr: &Expr) -> Result<Option<String>> {
    let folded = if scope.type_of(expr).is_string() && is_constant(expr) { scope.typing.fold(expr)? } else { None };
    Ok(folded.and_then(|constant| constant.try_as_str().flatten().map(str::to_owned)))
}

/// ISO text as a timestamp. What a column has beside its dates becomes NULL.
fn as_time(scope: &Scope, mut text: Expr, time: DataType) -> Result<Expr> {
    let dates = Dates::of(scope, &text)?.map(|dates| dates.text).unwrap_or_default();
    if dates.shape.is_none() && !is_constant(&text) {
        text = btrim(vec![text]);
    }
    if dates.lacks_seconds {
        text = regexp_replace(text, lit("^(.{13}:..)$"), lit("${1}:00"), None);
    }
    Ok(if dates.has_gaps || dates.word.is_some() { opaque(try_cast(text, time)) } else { cast(text, time) })
}

/// How `text` must be read to meet `other`. It fails if they are dates that cannot be read rightly.
fn reading(scope: &Scope, text: &Expr, other: &Expr, is_order: bool) -> Result<Reading> {
    if !scope.type_of(text).is_string() || is_constant(text) {
        return Ok(Reading::AsText);
    }
    let other_type = scope.type_of(other);
    let is_time = Domain::of(&other_type).is_some_and(|domain| domain.is_time());
    let constant = constant_text(scope, other)?;
    let may_be_date = match &constant {
        Some(constant) => looks_like_date(constant) || (is_order && begins_with_year(constant)),
        None => is_time || (other_type.is_string() && !is_constant(other)),
    };
    let Some(dates) = (if may_be_date { Dates::of(scope, text)? } else { None }) else { return Ok(Reading::AsText) };
    let verdict = match &constant {
        _ if dates.is_cut && is_time => Ok(Reading::AsText),
        _ if dates.is_cut => dates.by_spelling(is_order && constant.is_some()),
        _ if is_time => dates.beside_time(),
        Some(constant) => dates.beside_constant(constant, is_order),
        None => dates.beside_column(Dates::of(scope, other)?.filter(|other| !other.is_cut).as_ref(), is_order),
    };
    verdict.map_err(|error| {
        let cells = remarks(text, &scope.schema, ODD_CELLS);
        cells.into_iter().fold(error, Error::with_help).at(scope.typing.place(text)).into()
    })
}

impl Dates {
    fn of(scope: &Scope, expr: &Expr) -> Result<Option<Self>> {
        if let Expr::ScalarFunction(call) = expr
            && let (true, [whole, rest @ ..]) = (CUTTING.contains(&call.name()), &call.args[..])
        {
            let keeps_start =
                call.name() == "left" || rest.iter().any(|at| at.as_literal().is_some_and(|at| at.to_string() == "1"));
            // The start of a date that begins with its year may be that year, and sorts rightly.
            let cut =
                |dates: Self| Self { is_cut: dates.text.other_date.as_deref().is_none_or(has_year_first), ..dates };
            return Ok(Self::of(scope, whole)?.filter(|_| keeps_start).map(cut));
        }
        let surveys = surveys(expr, &scope.inputs.iter().collect::<Vec<_>>(), scope.typing.state)?;
        let all = surveys
            .into_iter()
            .filter_map(|(column, survey)| Some(Self { column, text: survey.dates?, is_cut: false }));
        Ok(all.reduce(|one, other| {
            let column = if other.text.other_date.is_none() { one.column } else { other.column };
            Self { column, text: one.text.and(other.text), is_cut: false }
        }))
    }

    /// DataFusion casts the text, and fails on what it cannot read.
    fn beside_time(&self) -> Result<Reading, Error> {
        let needs_help =
            (self.text.has_gaps || self.text.shape.is_none() || self.text.lacks_seconds) && self.text.word.is_none();
        match &self.text.other_date {
            Some(date) if Date32Type::parse(date).is_none() => Err(self.unread(date)),
            None if needs_help => Ok(Reading::AsTimes),
            _ => Ok(Reading::AsText),
        }
    }

    fn beside_constant(&self, constant: &str, is_order: bool) -> Result<Reading, Error> {
        let own = self.text.shape.as_deref().unwrap_or_default();
        let theirs: String = shape(constant).collect();
        // A year or a month is a bound that sorts as it should.
        let is_bound = is_order && !is_iso(constant);
        if is_bound && self.text.other_date.is_none() && "9999-99-9".starts_with(&theirs) {
            return self.by_spelling(is_order);
        }
        self.beside_text(own == theirs || (is_bound && own.starts_with(&theirs)), is_iso(constant), is_order)
    }

    fn beside_column(&self, other: Option<&Self>, is_order: bool) -> Result<Reading, Error> {
        match (other, &self.text.other_date) {
            // That side has its own turn.
            (Some(other), None) if other.text.other_date.is_some() => Ok(Reading::AsText),
            // Two columns of codes may both pass for dates.
            (_, Some(date))
                if formats(date).is_empty() && other.is_none_or(|other| other.text.other_date.is_some()) =>
            {
                Ok(Reading::AsText)
            }
            (Some(other), _) => {
                let is_alike = self.text.shape.is_some() && self.text.shape == other.text.shape;
                self.beside_text(is_alike, other.text.other_date.is_none(), is_order)
            }
            (None, Some(date)) if is_order && !self.text.is_sortable() => Err(self.unread(date)),
            (None, _) => Ok(Reading::AsText),
        }
    }

    /// The other side `is_alike` if it is spelled as all of these dates are.
    fn beside_text(&self, is_alike: bool, is_other_iso: bool, is_order: bool) -> Result<Reading, Error> {
        match (&self.text.other_date, &self.text.word) {
            _ if is_alike && (!is_order || self.text.is_sortable()) => self.by_spelling(is_order),
            // To look for one of its own spellings is to look for text.
            (Some(_), _) if !is_order && !is_other_iso => Ok(Reading::AsText),
            (Some(date), _) => Err(self.unread(date)),
            (None, Some(word)) => Err(self.spoilt(word)),
            (None, None) => Ok(Reading::AsTimes),
        }
    }

    /// Where the spelling of its dates will do, what else it has may still be out of order.
    fn by_spelling(&self, is_order: bool) -> Result<Reading, Error> {
        match &self.text.word {
            Some(word) if is_order => Err(self.spoilt(word)),
            _ if is_order && self.text.has_gaps => Ok(Reading::WithoutGaps),
            _ => Ok(Reading::AsText),
        }
    }

    /// The column in a hint, with NULL for what is no date.
    fn cleaned(&self) -> String {
        let name = identifier(&self.column);
        match self.text.has_gaps || self.text.word.is_some() {
            true => format!("CASE WHEN {name} ~ '{NO_GAP}' THEN {name} || '' END"),
            false => name.to_string(),
        }
    }

    fn unread(&self, date: &str) -> Error {
        let (name, formats) = (self.cleaned(), formats(date));
        let calls: Vec<String> =
            formats.iter().map(|format| format!("to_timestamp({name}, {})", quoted(format))).collect();
        let error = self.refusal(&format!("such as {}", quoted(date))).with_help(match calls.is_empty() {
            true => format!("have its dates written as 2024-12-31, or read them with to_timestamp({name}, 'FORMAT')"),
            false => format!("write {} in its place", calls.join(" or ")),
        });
        let error = match formats.iter().any(|format| format.contains("%y")) {
            true => error.with_help("%y takes a year for one from 1970 to 2069"),
            false => error,
        };
        error.with_help(format!(
            "if these are no dates, write {} || '' to compare them as text",
            identifier(&self.column)
        ))
    }

    fn spoilt(&self, word: &str) -> Error {
        let replacement = match self.text.other_date.is_some() || self.is_cut {
            true => self.cleaned(),
            false => format!("TRY_CAST({} AS TIMESTAMP)", identifier(&self.column)),
        };
        self.refusal(&format!("with {} among its dates", quoted(word)))
            .with_help(format!("to take what is no date for NULL, write {replacement} in its place"))
    }

    fn refusal(&self, example: &str) -> Error {
        Error::new(format!("`{}` is text, {example}, so it would be compared with a date by its spelling", self.column))
    }
}

/// A format for each way to read a date: two if either number could be the month.
fn formats(date: &str) -> Vec<String> {
    let reads = |format: &String| {
        let mut parsed = Parsed::new();
        parse(&mut parsed, date, StrftimeItems::new(format)).is_ok()
            && parsed.to_naive_date().is_ok_and(|day| begins_with_year(&day.to_string()))
    };
    DATE_FORMATS.iter().flat_map(|day| TIME_FORMATS.map(|time| format!("{day}{time}"))).filter(reads).collect()
}

/// Refuses to look for a quoted text among numbers whose file spells one of them in two ways, as it may codes.
pub fn refuse_merged(scope: &Scope, text: &Expr, numbers: &Expr) -> Result<()> {
    let remark = numbers.try_as_col().and_then(|_| remarks(numbers, &scope.schema, MERGED_SPELLINGS).pop());
    let Some(remark) = remark.filter(|_| is_constant(text) && scope.type_of(text).is_string()) else { return Ok(()) };
    let (cause, help) = remark.split_once('\n').unwrap_or((&remark, ""));
    let error = Error::new(cause).at(scope.typing.place(numbers)).with_help(help);
    Err(error.with_help("to compare it as a number, leave out the quotes").into())
}
