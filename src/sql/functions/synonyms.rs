//! Forms that are only another way to write something that DataFusion has.

use datafusion::sql::sqlparser::ast::helpers::attached_token::AttachedToken;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CaseWhen, DataType, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArguments, Ident, ObjectName, OrderByExpr, OrderByOptions, Value,
};

use super::forms::{in_list, interval};
use super::times::formats;
use crate::error::Error;
use crate::syntax::nodes::{binary, call, cast, number, take};
use crate::syntax::{Tokens, Walker};

/// The scalar functions that [`Synonyms`] replaces.
pub const SCALARS: [&str; 9] =
    ["ceiling", "date", "date_add", "if", "len", "mod", "regexp_matches", "sign", "string_split"];

/// The aggregates that it replaces, each with the one that it becomes.
pub const AGGREGATES: [(&str, &str); 11] = [
    ("count_if", "count"),
    ("countif", "count"),
    ("arg_max", "first_value"),
    ("arg_min", "first_value"),
    ("max_by", "first_value"),
    ("min_by", "first_value"),
    ("first", "first_value"),
    ("last", "last_value"),
    ("every", "bool_and"),
    ("list", "array_agg"),
    ("variance", "var_samp"),
];

/// `arg_max` repeats its arguments, so calls within calls multiply. No one writes this much by hand.
const MOST_REPEATED_BYTES: usize = 100_000;

/// Replaces each synonym that it visits.
pub struct Synonyms<'a> {
    /// The functions that it may replace.
    pub ours: &'a [&'static str],
    pub tokens: &'a Tokens<'a>,
    /// The first call that had no meaning.
    pub error: Option<Error>,
}

impl Walker for Synonyms<'_> {
    fn after_expr(&mut self, expr: &mut Expr) {
        let replacement = match expr {
            Expr::Interval(literal) => interval(literal),
            Expr::AnyOp { left, compare_op: BinaryOperator::Eq, right, .. } => in_list(left, right, false),
            Expr::AllOp { left, compare_op: BinaryOperator::NotEq, right } => in_list(left, right, true),
            Expr::Extract { field, expr: value, .. } => self.field(&field.to_string(), value),
            Expr::BinaryOp {
                op: op @ (BinaryOperator::DuckIntegerDivide | BinaryOperator::MyIntegerDivide), ..
            } => {
                *op = BinaryOperator::Divide;
                None
            }
            Expr::Function(function) => self.function(function).unwrap_or_else(|error| {
                self.error.get_or_insert(error.at(self.tokens.span_of(&function.name)));
                None
            }),
            _ => None,
        };
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
    }
}

impl Synonyms<'_> {
    /// Our function for the epoch, which `date_part` gets wrong for an interval.
    fn field(&self, field: &str, value: &mut Expr) -> Option<Expr> {
        let is_ours = self.ours.contains(&"epoch") && self.ours.contains(&"date_part");
        (field.eq_ignore_ascii_case("epoch") && is_ours).then(|| call("epoch", vec![take(value)]))
    }

    /// What takes the call's place, unless it is changed where it stands.
    fn function(&self, function: &mut Function) -> Result<Option<Expr>, Error> {
        let written = function.name.to_string();
        let Some(&name) = self.ours.iter().find(|name| name.eq_ignore_ascii_case(&written)) else { return Ok(None) };
        if let Some((_, target)) = AGGREGATES.iter().find(|(synonym, _)| *synonym == name) {
            return aggregate(name, target, function).map(|()| None);
        }
        let is_plain = function.over.is_none() && function.filter.is_none();
        Ok(Some(match (name, &mut arguments(function)[..]) {
            ("ceiling", [value]) if is_plain => call("ceil", vec![take(value)]),
            ("date", [value]) if is_plain => cast(take(value), DataType::Date),
            ("date_add", [time, length]) if is_plain => binary(take(time), BinaryOperator::Plus, take(length)),
            ("if", [condition, yes, no]) if is_plain => case(take(condition), take(yes), Some(take(no))),
            ("len", [text]) if is_plain => call("character_length", vec![take(text)]),
            ("mod", [value, divisor]) if is_plain => binary(take(value), BinaryOperator::Modulo, take(divisor)),
            ("regexp_matches", [text, pattern]) if is_plain => call("regexp_like", vec![take(text), take(pattern)]),
            ("sign", [value]) if is_plain => cast(call("signum", vec![take(value)]), DataType::Int(None)),
            ("string_split", [text, mark]) if is_plain => call("string_to_array", vec![take(text), take(mark)]),
            ("date_part", [field, value]) => return Ok(text(field).and_then(|field| self.field(field, value))),
            ("to_char" | "to_date", [_, format])
                if let Some(template) = text(format).filter(|text| formats::is_template(text)) =>
            {
                let codes = formats::from_template(template).ok_or_else(|| {
                    Error::new(format!("`{name}` does not know a pattern in {}", crate::text::quoted(template)))
                        .with_help("it knows YYYY, MM, DD, HH24, MI, SS, Mon and Dy, and codes such as '%Y-%m'")
                })?;
                **format = Expr::value(Value::SingleQuotedString(codes));
                return Ok(None);
            }
            _ if SCALARS.contains(&name) => return Err(wrong_arguments(name)),
            _ => return Ok(None),
        }))
    }
}

fn aggregate(name: &str, target: &str, function: &mut Function) -> Result<(), Error> {
    function.name = ObjectName::from(vec![Ident::new(target)]);
    match (target, &mut arguments(function)[..]) {
        _ if name == "first" => {}
        ("count", [condition]) => **condition = case(take(condition), number("1"), None),
        ("first_value", [value, key]) => {
            if value.to_string().len() + key.to_string().len() > MOST_REPEATED_BYTES {
                return Err(Error::new(format!("the arguments of `{name}` are too large; compute them in a subquery")));
            }
            let pair = [value.clone(), key.clone()];
            first_by(function, pair, name.contains("min")).ok_or_else(|| {
                Error::new(format!("`{name}` cannot take OVER or an ORDER BY"))
                    .with_help("write first_value(x) OVER (ORDER BY ...)")
            })?;
        }
        ("count" | "first_value", _) => return Err(wrong_arguments(name)),
        _ => {}
    }
    Ok(())
}

/// Makes the call pick the value with the least or the greatest key, of the rows that have both.
fn first_by(function: &mut Function, [value, key]: [Expr; 2], is_least: bool) -> Option<()> {
    let FunctionArguments::List(list) = &mut function.args else { return None };
    if function.over.is_some() || !list.clauses.is_empty() {
        return None;
    }
    let order = |expr: &Expr, ascending| OrderByExpr {
        expr: expr.clone(),
        options: OrderByOptions { asc: Some(ascending), nulls_first: None },
        with_fill: None,
    };
    list.args.truncate(1);
    // The value breaks ties, so that the order of the rows does not.
    list.clauses.push(FunctionArgumentClause::OrderBy(vec![order(&key, is_least), order(&value, true)]));
    let present = [value, key].map(|expr| Expr::IsNotNull(Box::new(expr)));
    let conditions = present.into_iter().chain(function.filter.take().map(|filter| *filter));
    function.filter = conditions.reduce(|left, right| binary(left, BinaryOperator::And, right)).map(Box::new);
    Some(())
}

fn wrong_arguments(name: &str) -> Error {
    Error::new(format!("`{name}` cannot take these arguments"))
}

/// Empty unless each is an expression without a name.
fn arguments(function: &mut Function) -> Vec<&mut Expr> {
    let FunctionArguments::List(list) = &mut function.args else { return Vec::new() };
    let exprs = list.args.iter_mut().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
        _ => None,
    });
    exprs.collect::<Option<_>>().unwrap_or_default()
}

fn text(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Value(literal) if let Value::SingleQuotedString(text) = &literal.value => Some(text),
        _ => None,
    }
}

fn case(condition: Expr, result: Expr, otherwise: Option<Expr>) -> Expr {
    Expr::Case {
        case_token: AttachedToken::empty(),
        end_token: AttachedToken::empty(),
        operand: None,
        conditions: vec![CaseWhen { condition, result }],
        else_result: otherwise.map(Box::new),
    }
}
