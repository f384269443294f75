//! Changes to what was parsed, and edits to the user's text.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, CastKind, DataType, ExactNumberInfo, Expr, Function, FunctionArg, FunctionArgExpr,
    FunctionArgumentList, FunctionArguments, Ident, ObjectName, Value,
};

use super::constraint::function_name;
use super::terms::Constant;
use super::walk::{Walker, any};
use crate::error::Span;

fn to_double(expr: Expr) -> Expr {
    let data_type = DataType::Double(ExactNumberInfo::None);
    Expr::Cast { kind: CastKind::Cast, expr: Box::new(expr), data_type, array: false, format: None }
}

fn number(text: &str) -> Expr {
    Expr::value(Value::Number(text.into(), false))
}

fn binary(left: Expr, op: BinaryOperator, right: Expr) -> Expr {
    Expr::BinaryOp { left: Box::new(left), op, right: Box::new(right) }
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::value(Value::Null))
}

/// Literals are read as decimals, but one with an exponent or too many digits is a float.
pub struct Floats;

impl Walker for Floats {
    fn after_expr(&mut self, expr: &mut Expr) {
        if let Expr::Value(literal) = expr
            && let Value::Number(text, _) = &literal.value
            && (text.contains(['e', 'E']) || text.bytes().filter(u8::is_ascii_digit).count() > 38)
        {
            literal.value = Value::SingleQuotedString(text.replace('_', ""));
            *expr = to_double(take(expr));
        }
    }
}

/// The arithmetic of a constraint, for the parts of one that DataFusion evaluates: `/` does not
/// truncate and gives NULL for zero, and a subquery's sum or average does not wrap or round.
pub struct ConstraintArithmetic;

impl Walker for ConstraintArithmetic {
    fn after_expr(&mut self, expr: &mut Expr) {
        let is_other = |part: &Expr| {
            !matches!(part, Expr::Value(_) | Expr::Nested(_) | Expr::BinaryOp { .. } | Expr::UnaryOp { .. })
        };
        let literals_only = matches!(expr, Expr::BinaryOp { op: BinaryOperator::Divide, .. }) && !any(expr, is_other);
        match expr {
            Expr::BinaryOp { left, op: BinaryOperator::Divide, .. } if literals_only => {
                **left = binary(take(left), BinaryOperator::Multiply, number("1.0"));
            }
            Expr::BinaryOp { left, op: BinaryOperator::Divide, right } => {
                **left = to_double(take(left));
                **right = call("nullif", vec![to_double(take(right)), number("0")]);
            }
            Expr::Function(function) => {
                let name = function_name(function);
                if let FunctionArguments::List(list) = &mut function.args
                    && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] = &mut list.args[..]
                {
                    match name.as_str() {
                        "sum" => *argument = binary(take(argument), BinaryOperator::Plus, number("0.0")),
                        "avg" => *argument = to_double(take(argument)),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
        Floats.after_expr(expr);
    }
}

fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    let args = arguments.into_iter().map(|argument| FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))).collect();
    Expr::Function(Function {
        name: ObjectName::from(vec![Ident::new(name)]),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(FunctionArgumentList { duplicate_treatment: None, args, clauses: Vec::new() }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}

/// New text for some bytes.
#[derive(Clone, Debug)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

/// The text in `span` with the edits that fall in it, and where each of them now stands.
pub fn apply(text: &str, span: Span, edits: &[Edit]) -> (String, Vec<Span>) {
    let mut within: Vec<&Edit> =
        edits.iter().filter(|edit| span.start <= edit.span.start && edit.span.end <= span.end).collect();
    within.sort_by_key(|edit| (edit.span.start, edit.span.end));
    let is_wordy = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'' | '"' | '.');
    let (mut result, mut marks, mut done) = (String::new(), Vec::new(), span.start);
    for edit in within {
        result.push_str(&text[done..edit.span.start]);
        // A constant must not fuse with its neighbours: `!=-1` is one operator to some databases.
        let fuses_left = edit.text.starts_with(|c| is_wordy(c) || c == '-') && result.ends_with(is_wordy)
            || edit.text.starts_with('-') && result.ends_with(['<', '>', '=', '-']);
        result.extend(fuses_left.then_some(' '));
        marks.extend((!edit.text.is_empty()).then(|| result.len()..result.len() + edit.text.len()));
        result.push_str(&edit.text);
        done = edit.span.end;
        result.extend((edit.text.ends_with(is_wordy) && text[done..span.end].starts_with(is_wordy)).then_some(' '));
    }
    result.push_str(&text[done..span.end]);
    (result, marks)
}

/// Edits that take some items out of a list and put others in. Comments between items stay.
pub fn list_edits(
    text: &str,
    (items, commas): (&[Constant], &[Span]),
    removed: &[bool],
    added: &[String],
) -> Vec<Edit> {
    let (mut edits, mut added) = (Vec::new(), added.iter());
    let delete = |one: &Span, other: &Span, edits: &mut Vec<Edit>| {
        let spans = match text[one.end..other.start].trim().is_empty() {
            true => vec![one.start..other.end; 1],
            false => vec![one.clone(), other.clone()],
        };
        edits.extend(spans.into_iter().map(|span| Edit { span, text: String::new() }));
    };
    let mut any_kept = false;
    for (position, item) in items.iter().enumerate() {
        if !removed[position] {
            any_kept = true;
        } else if let Some(value) = added.next() {
            edits.push(Edit { span: item.span.clone(), text: value.clone() });
            any_kept = true;
        } else if any_kept {
            delete(&commas[position - 1], &item.span, &mut edits);
        } else if let Some(comma) = commas.get(position) {
            let spaces = text[comma.end..].len() - text[comma.end..].trim_start_matches(' ').len();
            delete(&item.span, &(comma.start..comma.end + spaces), &mut edits);
        }
    }
    let (rest, end): (String, _) = (added.map(|value| format!(", {value}")).collect(), items[items.len() - 1].span.end);
    edits.extend((!rest.is_empty()).then_some(Edit { span: end..end, text: rest }));
    edits
}
