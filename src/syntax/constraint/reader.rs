//! Reads the `CONSTRAINT` clause.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, UnaryOperator,
    Value,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use indexmap::IndexMap;
use sqlmend_solver::{Comparator, Exact, Operator};

use super::rules::{Comparison, Constraint, Fragment, Grouping, Objective, Purpose, Requirement, Rule, Term};
use crate::error::{Error, Result, Span};
use crate::syntax::tokens::Tokens;
use crate::syntax::tree::{
    AGGREGATES, ConstraintArithmetic, Function, GROUP_EXTREMES, MEASURES, Measure, QUANTILES, SELECTORS, any,
    comparator, function_name, functions, is_aggregating, walk,
};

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
        let clauses: Vec<(usize, bool)> =
            tokens.outermost(range.clone()).filter_map(|at| Some((at, Objective::begins(tokens.token(at))?))).collect();
        if let Some((second, _)) = clauses.get(1) {
            return Err(Error::new("a statement can have only one objective")
                .at(tokens.span_at(*second))
                .with_help("hold the other to a bound in the constraint"));
        }
        let end = range.end;
        let range = range.start..clauses.first().map_or(end, |(at, _)| *at);
        if range.is_empty() {
            return Err(Error::new("CONSTRAINT needs a condition")
                .at(tokens.span_at(range.start - 1))
                .with_help("for example: CONSTRAINT count(*) >= 100"));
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
        if let Some(&(at, maximizes)) = clauses.first() {
            reader.constraint.objective = Some(reader.objective(maximizes, at + 1..end)?);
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

    fn objective(&mut self, maximizes: bool, range: Range<usize>) -> Result<Objective> {
        let keyword = if maximizes { "MAXIMIZE" } else { "MINIMIZE" };
        let span = self.tokens.span(range.start - 1..range.end);
        let refusal = || {
            Error::new(format!("{keyword} needs a number that depends on the rows"))
                .at(span.clone())
                .with_help(format!("for example: {keyword} count(*)"))
        };
        let expr = if range.is_empty() { return Err(refusal()) } else { self.tokens.expression(range)? };
        if matches!(&expr, Expr::BinaryOp { op, .. } if comparator(op).is_some()) {
            return Err(refusal());
        }
        let term = self.term(&expr)?;
        if term.is_constant() {
            return Err(refusal());
        }
        Ok(Objective { maximizes, term, text: expr.to_string(), span })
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
                let number = crate::text::number::parse(text)
                    .ok_or_else(|| self.error(format!("{text} is out of range"), expr))?;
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
                    .with_help("it can use count, sum, avg, min, max, median, quantile_cont, stddev, group_min, group_max and the measures, and combine them with + - * /, abs, least, greatest and coalesce"));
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
        let span = self.span(expr);
        let usage = |parameters: &str| Error::new(format!("{name} is written {name}({parameters})")).at(span.clone());
        if let Some((function, argument)) = self.aggregate(call, &name, &arguments, expr)? {
            self.constraint.has_statistics |=
                matches!(function, Function::CountDistinct | Function::Quantile(_) | Function::StandardDeviation);
            let argument = argument.map(|argument| self.row(argument));
            let filter = call.filter.as_ref().map(|filter| self.row(filter));
            return Ok(Some(Term::Aggregate { function, argument, filter }));
        }
        if call.filter.is_some() {
            return Err(
                self.error(format!("FILTER goes with an aggregate such as count or sum, not with {name}"), expr)
            );
        }
        if let Some(&(_, measure, parameters)) = MEASURES.iter().find(|known| known.0 == name) {
            let is_grouped = parameters.last() == Some(&"group");
            if arguments.len() < parameters.len() || (arguments.len() > parameters.len() && !is_grouped) {
                return Err(usage(&parameters.join(", ")));
            }
            let (conditions, keys) = arguments.split_at(parameters.len() - usize::from(is_grouped));
            let conditions = conditions.iter().map(|condition| self.row(condition)).collect();
            let purpose = if measure == Measure::ImpactRatio { Purpose::Fractions } else { Purpose::Rates };
            let grouping = is_grouped.then(|| self.grouping(keys, purpose));
            return Ok(Some(Term::Measure { measure, conditions, grouping }));
        }
        if GROUP_EXTREMES.contains(&name.as_str()) {
            let [within, keys @ ..] = &arguments[..] else { return Err(usage("aggregate, group, ...")) };
            if keys.is_empty() {
                return Err(usage("aggregate, group, ..."));
            }
            let within_term = self.term(within)?;
            if within_term.has_groups() {
                return Err(
                    self.error(format!("`{within}` has groups of its own, so it cannot stand in {name}"), within)
                );
            }
            self.constraint.has_statistics = true;
            let grouping = self.grouping(keys, Purpose::Extremes);
            return Ok(Some(Term::AmongGroups {
                is_min: name == GROUP_EXTREMES[0],
                within: Box::new(within_term),
                grouping,
            }));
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

    /// The function and its argument, if the call is of an aggregate.
    fn aggregate<'e>(
        &mut self,
        call: &ast::Function,
        name: &str,
        arguments: &[&'e Expr],
        expr: &Expr,
    ) -> Result<Option<(Function, Option<&'e Expr>)>> {
        let known = AGGREGATES.iter().find(|known| known.0 == name).map(|known| known.1.clone());
        let (function, argument) = match (name, known, arguments) {
            ("count", _, [argument]) if is_distinct(call) => (Function::CountDistinct, argument),
            ("count", _, []) if !is_distinct(call) => return Ok(Some((Function::Count, None))),
            ("median", _, [argument]) => (Function::Quantile(Exact::new(1.into(), 2.into())), argument),
            ("quantile_cont", _, [argument, fraction]) => (Function::Quantile(self.fraction(fraction)?), argument),
            (_, Some(function), [argument]) => (function, argument),
            (_, None, _) if !QUANTILES.contains(&name) => return Ok(None),
            _ => {
                let parameters = if name == "quantile_cont" { "expression, fraction" } else { "expression" };
                return Err(self.error(format!("{name} is written {name}({parameters})"), expr));
            }
        };
        Ok(Some((function, Some(*argument))))
    }

    fn fraction(&mut self, expr: &Expr) -> Result<Exact> {
        match self.term(expr) {
            Ok(Term::Number(Some(fraction))) if fraction <= crate::text::number::whole(1) => Ok(fraction),
            _ => Err(self.error("a quantile's fraction must be a number from 0 to 1".to_owned(), expr)),
        }
    }

    fn grouping(&mut self, keys: &[&Expr], purpose: Purpose) -> usize {
        let grouping = Grouping { keys: keys.iter().map(|key| self.row(key)).collect(), purpose };
        let groupings = &mut self.constraint.groupings;
        groupings.iter().position(|known| *known == grouping).unwrap_or_else(|| {
            groupings.push(grouping);
            groupings.len() - 1
        })
    }

    /// A lone `*` counts as no argument.
    fn arguments<'e>(&self, call: &'e ast::Function, name: &str, expr: &Expr) -> Result<Vec<&'e Expr>> {
        let refuse = |what: &str| self.error(format!("a constraint cannot use {what} in {name}"), expr);
        let FunctionArguments::List(list) = &call.args else { return Err(refuse("this argument")) };
        if is_distinct(call) && name != "count" {
            return Err(refuse("DISTINCT")
                .with_help("only count takes it; for the others, select the distinct rows with SELECT DISTINCT"));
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

fn is_distinct(call: &ast::Function) -> bool {
    matches!(&call.args, FunctionArguments::List(list) if list.duplicate_treatment == Some(DuplicateTreatment::Distinct))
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
