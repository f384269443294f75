//! The `CONSTRAINT` clause as a tree of rules and terms.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, UnaryOperator,
    Value,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use sqlmend_solver::{Comparator, Exact, Operator};

use super::rewrite::ConstraintArithmetic;
use super::terms::comparator;
use super::tokens::Tokens;
use super::walk::{any, walk};
use crate::error::{Error, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountIf,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Share,
    StatisticalParityDifference,
    DemographicParityDifference,
    DemographicParityRatio,
    EqualOpportunityDifference,
    EqualizedOddsDifference,
    ImpactRatio,
}

const AGGREGATES: [(&str, Function); 6] = [
    ("count", Function::Count),
    ("count_if", Function::CountIf),
    ("sum", Function::Sum),
    ("avg", Function::Avg),
    ("min", Function::Min),
    ("max", Function::Max),
];

/// Each with its name and its parameters.
pub const MEASURES: [(&str, Measure, &[&str]); 7] = [
    ("share", Measure::Share, &["condition"]),
    ("statistical_parity_difference", Measure::StatisticalParityDifference, &["outcome", "in_group_a", "in_group_b"]),
    ("demographic_parity_difference", Measure::DemographicParityDifference, &["outcome", "group"]),
    ("demographic_parity_ratio", Measure::DemographicParityRatio, &["outcome", "group"]),
    ("equal_opportunity_difference", Measure::EqualOpportunityDifference, &["truth", "outcome", "group"]),
    ("equalized_odds_difference", Measure::EqualizedOddsDifference, &["truth", "outcome", "group"]),
    ("impact_ratio", Measure::ImpactRatio, &["group"]),
];

const SELECTORS: [(&str, Operator); 3] =
    [("least", Operator::Least), ("greatest", Operator::Greatest), ("coalesce", Operator::Coalesce)];

/// The words that sqlmend adds to SQL: its aggregates, measures and options.
pub fn vocabulary() -> impl Iterator<Item = &'static str> {
    functions().chain(super::options::OPTIONS)
}

fn functions() -> impl Iterator<Item = &'static str> {
    let aggregates = AGGREGATES.iter().map(|known| known.0);
    aggregates.chain(MEASURES.iter().map(|known| known.0)).chain(SELECTORS.iter().map(|known| known.0))
}

/// A part of the constraint that DataFusion evaluates.
pub struct Fragment {
    pub expr: Expr,
    /// As the user wrote it, but on one line.
    pub text: String,
    pub span: Span,
}

pub enum Term {
    /// `None` is NULL.
    Number(Option<Exact>),
    /// One of [`Constraint::scalars`].
    Scalar(usize),
    /// The argument and the filter are among [`Constraint::rows`].
    Aggregate {
        function: Function,
        argument: Option<usize>,
        filter: Option<usize>,
    },
    Measure {
        measure: Measure,
        arguments: Vec<usize>,
    },
    Abs(Box<Term>),
    Binary(Operator, Box<Term>, Box<Term>),
}

impl Term {
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Number(_) | Self::Scalar(_) => true,
            Self::Aggregate { .. } | Self::Measure { .. } => false,
            Self::Abs(inner) => inner.is_constant(),
            Self::Binary(_, left, right) => left.is_constant() && right.is_constant(),
        }
    }
}

/// What is asked of a comparison's subject, with any `NOT` around it taken in.
pub enum Requirement<T> {
    Compare(Comparator, T),
    Between { negated: bool, low: T, high: T },
}

pub struct Comparison {
    /// Its left side or, if that is a constant, its right.
    pub subject: Term,
    pub subject_text: String,
    pub test: Requirement<Term>,
    /// Such as `>= 0.4`.
    pub test_text: String,
    pub span: Span,
}

pub enum Rule {
    /// One of [`Constraint::comparisons`].
    Compare(usize),
    All(Vec<Rule>),
    Any(Vec<Rule>),
}

#[derive(Default)]
pub struct Constraint {
    /// The rules that must all hold.
    pub parts: Vec<Rule>,
    /// In text order.
    pub comparisons: Vec<Comparison>,
    /// Expressions over one row.
    pub rows: Vec<Fragment>,
    /// Subqueries, and constants that are not plain numbers.
    pub scalars: Vec<Fragment>,
    /// The rows whose values are groups, and whether they are groups of the pool.
    pub groupings: Vec<(usize, bool)>,
    pub span: Span,
}

pub fn function_name(call: &ast::Function) -> String {
    let last = call.name.0.last().and_then(|part| part.as_ident());
    last.map(|name| name.value.to_lowercase()).unwrap_or_default()
}

impl Constraint {
    pub fn parse(tokens: &Tokens, range: Range<usize>) -> Result<Self> {
        use Keyword::{CONSTRAINT, GROUP, HAVING, LIMIT, ORDER};
        if let Some(at) = tokens
            .outermost(range.clone())
            .find(|&at| matches!(tokens.keyword(at), CONSTRAINT | GROUP | HAVING | LIMIT | ORDER))
        {
            let help = match tokens.keyword(at) {
                CONSTRAINT => "join the conditions with AND",
                _ => "CONSTRAINT comes after the whole query, and only WITH (...) may follow it",
            };
            return Err(Error::new(format!("{} cannot stand in a constraint", tokens.token(at)))
                .at(tokens.span_at(at))
                .with_help(help));
        }
        let expr = tokens.expression(range.clone())?;
        let mut reader = Reader { tokens, constraint: Self { span: tokens.span(range), ..Self::default() } };
        let mut pending = vec![reader.rule(&expr, false)?];
        while let Some(rule) = pending.pop() {
            match rule {
                Rule::All(parts) => pending.extend(parts.into_iter().rev()),
                part => reader.constraint.parts.push(part),
            }
        }
        Ok(reader.constraint)
    }
}

struct Reader<'a> {
    tokens: &'a Tokens<'a>,
    constraint: Constraint,
}

impl Reader<'_> {
    fn span(&self, expr: &Expr) -> Span {
        self.tokens.span_of(expr).unwrap_or(self.constraint.span.clone())
    }

    fn error(&self, message: String, expr: &Expr) -> Error {
        Error::new(message).at(self.span(expr))
    }

    /// Under an odd number of `NOT`s a rule is `negated`.
    fn rule(&mut self, expr: &Expr, negated: bool) -> Result<Rule> {
        let (subject, test, test_text) = match expr {
            Expr::Nested(inner) => return self.rule(inner, negated),
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => return self.rule(expr, !negated),
            Expr::BinaryOp { left, op: op @ (BinaryOperator::And | BinaryOperator::Or), right } => {
                let parts = vec![self.rule(left, negated)?, self.rule(right, negated)?];
                return Ok(if (*op == BinaryOperator::And) != negated { Rule::All(parts) } else { Rule::Any(parts) });
            }
            Expr::BinaryOp { left, op, right } if let Some(comparator) = comparator(op) => {
                let comparator = if negated { comparator.negated() } else { comparator };
                let (left, right) = ((self.term(left)?, left), (self.term(right)?, right));
                let (subject, comparator, bound) =
                    if left.0.is_constant() { (right, comparator.mirrored(), left) } else { (left, comparator, right) };
                (subject, Requirement::Compare(comparator, bound.0), format!("{} {}", comparator.symbol(), bound.1))
            }
            Expr::Between { expr: subject, negated: outside, low, high } => {
                let negated = negated != *outside;
                let text = format!("{}between {low} and {high}", if negated { "not " } else { "" });
                (
                    (self.term(subject)?, subject),
                    Requirement::Between { negated, low: self.term(low)?, high: self.term(high)? },
                    text,
                )
            }
            _ => {
                if matches!(expr, Expr::Function(_) | Expr::BinaryOp { .. } | Expr::Identifier(_)) {
                    self.term(expr)?;
                }
                return Err(self.error(format!("`{expr}` is not a comparison"), expr).with_help(
                    "a constraint compares aggregates with <, <=, =, <>, >=, > or BETWEEN, as in count(*) >= 100",
                ));
            }
        };
        let (subject_text, span) = (subject.1.to_string(), self.span(expr));
        self.constraint.comparisons.push(Comparison { subject: subject.0, subject_text, test, test_text, span });
        Ok(Rule::Compare(self.constraint.comparisons.len() - 1))
    }

    fn term(&mut self, expr: &Expr) -> Result<Term> {
        let operator = |op: &BinaryOperator| match op {
            BinaryOperator::Plus => Some(Operator::Add),
            BinaryOperator::Minus => Some(Operator::Subtract),
            BinaryOperator::Multiply => Some(Operator::Multiply),
            BinaryOperator::Divide => Some(Operator::Divide),
            _ => None,
        };
        let binary = |operator, left, right| Term::Binary(operator, Box::new(left), Box::new(right));
        Ok(match expr {
            Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Plus, expr: inner } => self.term(inner)?,
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => {
                binary(Operator::Subtract, Term::Number(Some(Exact::default())), self.term(expr)?)
            }
            Expr::Value(literal) if literal.value == Value::Null => Term::Number(None),
            Expr::Value(literal) if let Value::Number(text, _) = &literal.value => {
                let number =
                    crate::number::parse(text).ok_or_else(|| self.error(format!("{text} is out of range"), expr))?;
                Term::Number(Some(number))
            }
            // A month is no number of days, so DataFusion does the arithmetic on intervals.
            Expr::BinaryOp { .. } if is_constant(expr) && mentions_interval(expr) => self.scalar(expr),
            Expr::BinaryOp { left, op, right } if let Some(operator) = operator(op) => {
                binary(operator, self.term(left)?, self.term(right)?)
            }
            Expr::Function(call) if let Some(term) = self.call(call, expr)? => term,
            Expr::Identifier(_) | Expr::CompoundIdentifier(_) => {
                return Err(self.error(format!("the column `{expr}` stands outside an aggregate"), expr).with_help(
                    format!(
                        "a constraint is about all the rows: try avg({expr}), or count(*) FILTER (WHERE {expr} ...)"
                    ),
                ));
            }
            _ if is_constant(expr) => self.scalar(expr),
            Expr::Function(call) => {
                let name = function_name(call);
                return Err(self
                    .error(format!("a constraint cannot use the function `{name}` here"), expr)
                    .suggest(&name, functions())
                    .with_help("it can use count, sum, avg, min, max and the measures, and combine them with + - * /, abs, least, greatest and coalesce"));
            }
            _ => {
                return Err(self
                    .error(format!("a constraint cannot use `{expr}` as a number"), expr)
                    .with_help("aggregates combine with + - * /, abs, least, greatest and coalesce; / never truncates, so no cast is needed"));
            }
        })
    }

    fn fragment(&self, expr: &Expr) -> Fragment {
        let mut fragment = Fragment { expr: expr.clone(), text: expr.to_string(), span: self.span(expr) };
        walk(&mut fragment.expr, &mut ConstraintArithmetic);
        fragment
    }

    fn scalar(&mut self, expr: &Expr) -> Term {
        self.constraint.scalars.push(self.fragment(expr));
        Term::Scalar(self.constraint.scalars.len() - 1)
    }

    fn row(&mut self, expr: &Expr) -> usize {
        let fragment = self.fragment(expr);
        let rows = &mut self.constraint.rows;
        rows.iter().position(|known| known.expr == fragment.expr).unwrap_or_else(|| {
            rows.push(fragment);
            rows.len() - 1
        })
    }

    /// `None` if the function is none of ours.
    fn call(&mut self, call: &ast::Function, expr: &Expr) -> Result<Option<Term>> {
        let name = function_name(call);
        if !(is_aggregating(&name) || name == "abs" || SELECTORS.iter().any(|known| known.0 == name)) {
            return Ok(None);
        }
        let arguments = self.arguments(call, &name, expr)?;
        let usage = |parameters: &str| self.error(format!("{name} is written {name}({parameters})"), expr);
        if let Some(&(_, function)) = AGGREGATES.iter().find(|known| known.0 == name) {
            let argument = match (function, &arguments[..]) {
                (Function::Count, []) => None,
                (_, [argument]) => Some(self.row(argument)),
                _ => return Err(usage("expression")),
            };
            let filter = call.filter.as_ref().map(|filter| self.row(filter));
            return Ok(Some(Term::Aggregate { function, argument, filter }));
        }
        if call.filter.is_some() {
            return Err(self.error(format!("FILTER goes with count, sum, avg, min or max, not with {name}"), expr));
        }
        if let Some(&(_, measure, parameters)) = MEASURES.iter().find(|known| known.0 == name) {
            if arguments.len() != parameters.len() {
                return Err(usage(&parameters.join(", ")));
            }
            let arguments: Vec<usize> = arguments.iter().map(|argument| self.row(argument)).collect();
            if parameters.last() == Some(&"group") {
                self.constraint.groupings.push((arguments[arguments.len() - 1], measure == Measure::ImpactRatio));
            }
            return Ok(Some(Term::Measure { measure, arguments }));
        }
        let selector = SELECTORS.iter().find(|known| known.0 == name);
        if arguments.is_empty() || arguments.len() > if selector.is_some() { crate::limits::AGGREGATES } else { 1 } {
            return Err(usage(if selector.is_some() { "a, b, ..." } else { "x" }));
        }
        let mut terms = arguments.iter().map(|argument| self.term(argument)).collect::<Result<Vec<_>>>()?.into_iter();
        Ok(match selector {
            Some(&(_, operator)) => terms.reduce(|all, next| Term::Binary(operator, Box::new(all), Box::new(next))),
            None => terms.next().map(|term| Term::Abs(Box::new(term))),
        })
    }

    /// A lone `*` counts as no argument.
    fn arguments<'e>(&self, call: &'e ast::Function, name: &str, expr: &Expr) -> Result<Vec<&'e Expr>> {
        let refuse = |what: &str| self.error(format!("a constraint cannot use {what} in {name}"), expr);
        let FunctionArguments::List(list) = &call.args else { return Err(refuse("this argument")) };
        if list.duplicate_treatment == Some(DuplicateTreatment::Distinct) {
            return Err(refuse("DISTINCT").with_help(
                "to count the things that a join repeats, query their own table and move the join into EXISTS:\n  \
                 SELECT * FROM customer WHERE balance >= 100\n    \
                 AND EXISTS (SELECT 1 FROM orders WHERE orders.customer_id = customer.id)\n  \
                 CONSTRAINT count(*) >= 50",
            ));
        }
        if call.over.is_some()
            || !call.within_group.is_empty()
            || !list.clauses.is_empty()
            || call.null_treatment.is_some()
        {
            return Err(refuse("OVER, ORDER BY or any clause but FILTER"));
        }
        let argument = |argument: &'e FunctionArg| match argument {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Ok(expr),
            _ => Err(refuse(&format!("`{argument}`"))),
        };
        match &list.args[..] {
            [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] => Ok(Vec::new()),
            arguments => arguments.iter().map(argument).collect(),
        }
    }
}

pub fn is_aggregating(name: &str) -> bool {
    AGGREGATES.iter().any(|known| known.0 == name) || MEASURES.iter().any(|known| known.0 == name)
}

/// Whether it has no column and no aggregate outside its subqueries.
fn is_constant(expr: &Expr) -> bool {
    !any(expr, |part| match part {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) => true,
        Expr::Function(call) => is_aggregating(&function_name(call)) || call.to_string().ends_with("(*)"),
        _ => false,
    })
}

fn mentions_interval(expr: &Expr) -> bool {
    any(expr, |part| matches!(part, Expr::Interval(_)))
}
