//! The `CONSTRAINT` clause as a tree of rules and terms.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, UnaryOperator,
    Value,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use indexmap::IndexMap;
use sqlmend_solver::{Comparator, Exact, Operator};

use super::functions::{AGGREGATES, Function, MEASURES, Measure, SELECTORS, function_name, functions, is_aggregating};
use super::rewrite::ConstraintArithmetic;
use super::terms::comparator;
use super::tokens::Tokens;
use super::walk::{any, walk};
use crate::error::{Error, Result, Span};

/// A part of the constraint that DataFusion evaluates.
pub struct Fragment {
    pub expr: Expr,
    /// As the user wrote it, but on one line.
    pub text: String,
    pub span: Span,
}

/// One side of a comparison: arithmetic on aggregates and constants.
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

/// One comparison of a constraint, such as `count(*) >= 50`.
pub struct Comparison {
    /// Its left side or, if that is a constant, its right.
    pub subject: Term,
    pub subject_text: String,
    pub test: Requirement<Term>,
    /// Such as `>= 0.4`.
    pub test_text: String,
    pub span: Span,
}

/// Comparisons under `AND` and `OR`. Each `NOT` has been taken into its comparisons.
pub enum Rule {
    /// One of [`Constraint::comparisons`].
    Compare(usize),
    All(Vec<Rule>),
    Any(Vec<Rule>),
}

/// A parsed `CONSTRAINT` clause.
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
        let mut reader = ConstraintReader {
            tokens,
            constraint: Self { span: tokens.span(range), ..Self::default() },
            rows: IndexMap::new(),
        };
        let mut pending = vec![reader.rule(&expr, false)?];
        while let Some(rule) = pending.pop() {
            match rule {
                Rule::All(parts) => pending.extend(parts.into_iter().rev()),
                part => reader.constraint.parts.push(part),
            }
        }
        Ok(Self { rows: reader.rows.into_values().collect(), ..reader.constraint })
    }
}

/// Builds a [`Constraint`] from sqlparser's tree.
struct ConstraintReader<'a> {
    tokens: &'a Tokens<'a>,
    constraint: Constraint,
    /// What will be [`Constraint::rows`], so that an expression that is written twice is evaluated once.
    rows: IndexMap<Expr, Fragment>,
}

impl ConstraintReader<'_> {
    fn span(&self, expr: &Expr) -> Span {
        self.tokens.span_of(expr).unwrap_or(self.constraint.span.clone())
    }

    fn error(&self, message: String, expr: &Expr) -> Error {
        Error::new(message).at(self.span(expr))
    }

    /// Under an odd number of `NOT`s a rule is `negated`.
    fn rule(&mut self, expr: &Expr, negated: bool) -> Result<Rule> {
        let comparison = match expr {
            Expr::Nested(inner) => return self.rule(inner, negated),
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => return self.rule(expr, !negated),
            Expr::BinaryOp { left, op: op @ (BinaryOperator::And | BinaryOperator::Or), right } => {
                let parts = vec![self.rule(left, negated)?, self.rule(right, negated)?];
                return Ok(if (*op == BinaryOperator::And) != negated { Rule::All(parts) } else { Rule::Any(parts) });
            }
            Expr::BinaryOp { left, op, right } if let Some(comparator) = comparator(op) => {
                let comparator = if negated { comparator.negated() } else { comparator };
                self.comparison(left, comparator, right, self.span(expr))?
            }
            Expr::Between { expr: subject, negated: outside, low, high } => {
                let negated = negated != *outside;
                Comparison {
                    subject: self.term(subject)?,
                    subject_text: subject.to_string(),
                    test: Requirement::Between { negated, low: self.term(low)?, high: self.term(high)? },
                    test_text: format!("{}between {low} and {high}", if negated { "not " } else { "" }),
                    span: self.span(expr),
                }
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
        self.constraint.comparisons.push(comparison);
        Ok(Rule::Compare(self.constraint.comparisons.len() - 1))
    }

    fn comparison(&mut self, left: &Expr, mut comparator: Comparator, right: &Expr, span: Span) -> Result<Comparison> {
        let mut sides = [(self.term(left)?, left), (self.term(right)?, right)];
        if sides[0].0.is_constant() {
            sides.reverse();
            comparator = comparator.mirrored();
        }
        let [(subject, subject_expr), (bound, bound_expr)] = sides;
        Ok(Comparison {
            subject,
            subject_text: subject_expr.to_string(),
            test: Requirement::Compare(comparator, bound),
            test_text: format!("{} {bound_expr}", comparator.symbol()),
            span,
        })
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
        let entry = self.rows.entry(fragment.expr.clone());
        let position = entry.index();
        entry.or_insert(fragment);
        position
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
