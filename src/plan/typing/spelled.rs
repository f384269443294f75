//! Keeps a comparison from going by a spelling where a value is meant, or by a value where a spelling is.

use chrono::format::{Parsed, StrftimeItems, parse};
use datafusion::arrow::compute::kernels::cast_utils::Parser;
use datafusion::arrow::datatypes::{DataType, Date32Type, TimeUnit};
use datafusion::common::Result;
use datafusion::functions::regex::expr_fn::regexp_replace;
use datafusion::logical_expr::{Expr, cast, lit, try_cast};

use super::scope::{Scope, is_constant, opaque};
use crate::error::Error;
use crate::plan::date_text::{DateText, begins_with_year, is_iso, lacks_seconds, looks_like_date, shape};
use crate::plan::domain::Domain;
use crate::plan::remarks::{MERGED_SPELLINGS, ODD_CELLS, remarks};
use crate::plan::surveys::surveys;
use crate::text::{identifier, quoted};

const TIME: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
/// The functions that may only cut the time off a date.
const CUTTING: [&str; 3] = ["left", "substr", "split_part"];
/// The formats that a hint may suggest: each date with each time. Two digits are tried for a year before four, which
/// would take them too.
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

/// Text that comes from a column of dates.
struct Dates {
    column: String,
    text: DateText,
}

/// The two sides of a comparison, in a form that goes by the dates that either spells.
pub fn by_value(scope: &Scope, mut sides: [Expr; 2], is_order: bool) -> Result<[Expr; 2]> {
    if misleads(scope, &sides[0], &sides[1], is_order)? || misleads(scope, &sides[1], &sides[0], is_order)? {
        let types = sides.each_ref().map(|side| scope.type_of(side));
        let time = types.iter().find(|other| matches!(other, DataType::Timestamp(..))).unwrap_or(&TIME);
        // Spelled alike, they are still text that is compared by order, which no repair moves.
        let stays_text = is_order && types.iter().all(DataType::is_string);
        for side in sides.iter_mut().filter(|side| scope.type_of(side).is_string()) {
            *side = as_time(scope, side.clone(), time.clone())?;
            if stays_text {
                *side = cast(opaque(side.clone()), DataType::Utf8View);
            }
        }
    }
    Ok(sides)
}

/// A text of an `IN` list or a `CASE`, as a time if its `subject` spells dates in another way.
pub fn item_by_value(scope: &Scope, item: &Expr, subject: &Expr) -> Result<Option<Expr>> {
    let is_misleading = scope.type_of(item).is_string() && misleads(scope, subject, item, false)?;
    is_misleading.then(|| as_time(scope, item.clone(), TIME)).transpose()
}

/// ISO text as a timestamp. What a column has beside its dates becomes NULL.
fn as_time(scope: &Scope, mut text: Expr, time: DataType) -> Result<Expr> {
    let dates = Dates::of(scope, &text)?.map(|dates| dates.text).unwrap_or_default();
    if dates.lacks_seconds || text.as_literal().and_then(|text| text.try_as_str().flatten()).is_some_and(lacks_seconds)
    {
        text = regexp_replace(text, lit("^(.{13}:..)$"), lit("${1}:00"), None);
    }
    Ok(if dates.has_gaps || dates.word.is_some() { opaque(try_cast(text, time)) } else { cast(text, time) })
}

/// Whether `text` is ISO dates that must be read as times to meet `other`. It fails if they are dates that cannot be.
fn misleads(scope: &Scope, text: &Expr, other: &Expr, is_order: bool) -> Result<bool> {
    if !scope.type_of(text).is_string() || is_constant(text) {
        return Ok(false);
    }
    let other_type = scope.type_of(other);
    let is_time = Domain::of(&other_type).is_some_and(|domain| domain.is_time());
    let folded = if other_type.is_string() && is_constant(other) { scope.typing.fold(other)? } else { None };
    let constant = folded.as_ref().and_then(|constant| constant.try_as_str().flatten());
    let may_be_date = match constant {
        Some(constant) => looks_like_date(constant) || (is_order && begins_with_year(constant)),
        None => is_time || (other_type.is_string() && !is_constant(other)),
    };
    let Some(dates) = (if may_be_date { Dates::of(scope, text)? } else { None }) else { return Ok(false) };
    let verdict = match constant {
        _ if is_time => dates.beside_time(),
        Some(constant) => dates.beside_constant(constant, is_order),
        None => dates.beside_column(Dates::of(scope, other)?.as_ref(), is_order),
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
            // The start of a date that begins with its year may be that year, and sorts rightly.
            let keeps_start =
                call.name() == "left" || rest.iter().any(|at| at.as_literal().is_some_and(|at| at.to_string() == "1"));
            let is_unsortable =
                |dates: &Self| dates.text.other_date.as_deref().is_some_and(|date| !begins_with_year(date));
            return Ok(Self::of(scope, whole)?.filter(|dates| keeps_start && is_unsortable(dates)));
        }
        let surveys = surveys(expr, &scope.inputs.iter().collect::<Vec<_>>(), scope.typing.state)?;
        let all = surveys.into_iter().filter_map(|(column, survey)| Some(Self { column, text: survey.dates? }));
        Ok(all.reduce(|one, other| {
            let column = if one.text.other_date.is_some() { one.column } else { other.column };
            Self { column, text: one.text.and(other.text) }
        }))
    }

    /// DataFusion casts the text, and fails on what it cannot read.
    fn beside_time(&self) -> Result<bool, Error> {
        match &self.text.other_date {
            Some(date) if Date32Type::parse(date).is_none() => Err(self.unread(date)),
            date => Ok(date.is_none() && (self.text.has_gaps || self.text.lacks_seconds) && self.text.word.is_none()),
        }
    }

    fn beside_constant(&self, constant: &str, is_order: bool) -> Result<bool, Error> {
        let own = self.text.shape.as_deref().unwrap_or_default();
        let theirs: String = shape(constant).collect();
        // A year or a month is a bound that sorts as it should.
        let is_bound = is_order && !is_iso(constant);
        if is_bound && self.text.other_date.is_none() && "9999-99-9".starts_with(&theirs) {
            return Ok(false);
        }
        self.beside_text(own == theirs || (is_bound && own.starts_with(&theirs)), is_iso(constant), is_order)
    }

    fn beside_column(&self, other: Option<&Self>, is_order: bool) -> Result<bool, Error> {
        match (other, &self.text.other_date) {
            // That side has its own turn.
            (Some(other), None) if other.text.other_date.is_some() => Ok(false),
            // Two columns of codes may both pass for dates.
            (_, Some(date))
                if formats(date).is_empty() && other.is_none_or(|other| other.text.other_date.is_some()) =>
            {
                Ok(false)
            }
            (Some(other), _) => {
                let is_alike = self.text.shape.is_some() && self.text.shape == other.text.shape;
                self.beside_text(is_alike, other.text.other_date.is_none(), is_order)
            }
            (None, Some(date)) if is_order && !self.text.is_sortable() => Err(self.unread(date)),
            (None, _) => Ok(false),
        }
    }

    /// The other side `is_alike` if it is spelled as all of these dates are.
    fn beside_text(&self, is_alike: bool, is_other_iso: bool, is_order: bool) -> Result<bool, Error> {
        match (&self.text.other_date, &self.text.word) {
            _ if is_alike && !is_order => Ok(false),
            // To look for one of its own spellings is to look for text.
            (Some(_), _) if !is_order && !is_other_iso => Ok(false),
            (Some(_), _) if is_alike && self.text.is_sortable() => Ok(false),
            (Some(date), _) => Err(self.unread(date)),
            (None, Some(word)) if is_order => Err(self.spoilt(word)),
            (None, _) => Ok(!is_alike || !self.text.is_sortable() || self.text.has_gaps),
        }
    }

    fn unread(&self, date: &str) -> Error {
        let name = identifier(&self.column);
        let calls: Vec<String> =
            formats(date).iter().map(|format| format!("to_timestamp({name}, {})", quoted(format))).collect();
        self.refusal(&format!("such as {}", quoted(date))).with_help(match calls.is_empty() {
            true => format!("have its dates written as 2024-12-31, or read them with to_timestamp({name}, 'FORMAT')"),
            false => format!("write {} in its place", calls.join(" or ")),
        })
    }

    fn spoilt(&self, word: &str) -> Error {
        let name = identifier(&self.column);
        self.refusal(&format!("with {} among its dates", quoted(word)))
            .with_help(format!("to take what is no date for NULL, write TRY_CAST({name} AS TIMESTAMP) in its place"))
    }

    fn refusal(&self, example: &str) -> Error {
        Error::new(format!("`{}` is text, {example}, so it would be compared with a date by its spelling", self.column))
    }
}

/// A format for each way to read a date: two if either number could be the month.
fn formats(date: &str) -> Vec<String> {
    let mut found: Vec<(chrono::NaiveDate, String)> = Vec::new();
    for format in DATE_FORMATS.iter().flat_map(|day| TIME_FORMATS.map(|time| format!("{day}{time}"))) {
        let mut parsed = Parsed::new();
        if parse(&mut parsed, date, StrftimeItems::new(&format)).is_ok()
            && let Ok(day) = parsed.to_naive_date()
            && begins_with_year(&day.to_string())
            && found.iter().all(|(known, _)| *known != day)
        {
            found.push((day, format));
        }
    }
    found.into_iter().map(|(_, format)| format).collect()
}

/// Refuses to look for a quoted text among numbers whose file spells one of them in two ways, as it may codes.
pub fn refuse_merged(scope: &Scope, text: &Expr, numbers: &Expr) -> Result<()> {
    let remark = numbers.try_as_col().and_then(|_| remarks(numbers, &scope.schema, MERGED_SPELLINGS).pop());
    let Some(remark) = remark.filter(|_| is_constant(text) && scope.type_of(text).is_string()) else { return Ok(()) };
    let (cause, help) = remark.split_once('\n').unwrap_or((&remark, ""));
    let error = Error::new(cause).at(scope.typing.place(numbers)).with_help(help);
    Err(error.with_help("to compare it as a number, leave out the quotes").into())
}
