//! Refuses the clauses that sqlparser reads and DataFusion ignores.
//!
//! Each node is taken apart field by field, so a field that a later sqlparser adds must be judged here before
//! anything compiles. One that is not looked at is honoured or refused by DataFusion, or changes no row.

use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArguments, GroupByExpr, GroupByWithModifier, Query, Select, SelectItem, SetExpr,
    TableAlias, TableFactor,
};

use crate::error::{Error, Result};
use crate::syntax::{Tokens, Walker, walk_statement};

pub fn refuse_ignored(statement: &mut Statement, state: &SessionState, tokens: &Tokens) -> Result<()> {
    let mut inspector = Inspector { state, tokens, error: None };
    walk_statement(statement, &mut inspector);
    inspector.error.map_or(Ok(()), Err)
}

/// Keeps the error for the first such clause that it visits.
struct Inspector<'a> {
    state: &'a SessionState,
    tokens: &'a Tokens<'a>,
    error: Option<Error>,
}

impl Inspector<'_> {
    /// The error is at the last word of `clause`.
    fn refuse_if(&mut self, is_present: bool, clause: &str, help: &str) {
        if is_present && self.error.is_none() {
            let place = clause.rsplit(' ').find_map(|word| self.tokens.find(word));
            self.error = Some(Error::new(format!("{clause} is not supported")).at(place).with_help(help));
        }
    }

    fn alias(&mut self, alias: Option<&TableAlias>) {
        let Some(TableAlias { explicit: _, name: _, columns, at }) = alias else { return };
        self.refuse_if(at.is_some(), "AT after a table's alias", "");
        if let Some(data_type) = columns.iter().find_map(|column| column.data_type.as_ref()) {
            self.refuse_if(true, &format!("in an alias, the type {data_type}"), "CAST the column instead");
        }
    }

    fn function(&mut self, function: &Function) {
        let Function { name, uses_odbc_syntax: _, parameters, args, filter, null_treatment, over, within_group } =
            function;
        let name = name.to_string().to_lowercase();
        let (is_distinct, has_clauses) = match args {
            FunctionArguments::List(list) => (list.duplicate_treatment.is_some(), !list.clauses.is_empty()),
            _ => (false, false),
        };
        let is_subquery = matches!(args, FunctionArguments::Subquery(_));
        self.refuse_if(
            is_subquery,
            &format!("a bare subquery in {name}"),
            "put it in parentheses of its own, or use array_agg",
        );
        self.refuse_if(*parameters != FunctionArguments::None, &format!("a second list of arguments to {name}"), "");
        let aggregates = filter.is_some() || over.is_some() || null_treatment.is_some() || !within_group.is_empty();
        if (aggregates || is_distinct || has_clauses) && self.state.scalar_functions().contains_key(&name) {
            let error =
                Error::new(format!("`{name}` is no aggregate, so it takes no DISTINCT, ORDER BY, FILTER or OVER"));
            self.error.get_or_insert(error.at(self.tokens.span_of(&function.name)));
        }
    }
}

const SAMPLE: &str = "for a sample that is the same each time, filter on a key, as in WHERE id % 10 = 0";

impl Walker for Inspector<'_> {
    fn query(&mut self, query: &mut Query) {
        let Query {
            with,
            body: _,
            order_by: _,
            for_clause,
            settings,
            format_clause,
            limit_clause: _,
            fetch: _,
            locks: _,
            pipe_operators: _,
        } = query;
        self.refuse_if(for_clause.is_some(), "FOR", "choose the form of the output with --format");
        self.refuse_if(format_clause.is_some(), "FORMAT", "choose the form of the output with --format");
        self.refuse_if(settings.is_some(), "SETTINGS", "");
        for (cte, is_recursive) in with.iter().flat_map(|with| with.cte_tables.iter().map(|cte| (cte, with.recursive)))
        {
            self.alias(Some(&cte.alias));
            let inner = &cte.query;
            if is_recursive && matches!(*inner.body, SetExpr::SetOperation { .. }) {
                let help = "move it to the query that reads the CTE";
                self.refuse_if(inner.limit_clause.is_some(), "in a UNION under WITH RECURSIVE, a LIMIT", help);
            }
        }
    }

    fn select(&mut self, select: &mut Select) {
        let Select {
            projection,
            exclude,
            prewhere,
            connect_by,
            group_by,
            value_table_mode,
            select_token: _,
            optimizer_hints: _,
            distinct: _,
            select_modifiers: _,
            top: _,
            top_before_distinct: _,
            into: _,
            from: _,
            lateral_views: _,
            selection: _,
            cluster_by: _,
            distribute_by: _,
            sort_by: _,
            having: _,
            named_window: _,
            qualify: _,
            window_before_qualify: _,
            flavor: _,
        } = select;
        self.refuse_if(exclude.is_some(), "after a select list, EXCLUDE", "write * EXCLUDE (...)");
        self.refuse_if(prewhere.is_some(), "PREWHERE", "write WHERE");
        self.refuse_if(!connect_by.is_empty(), "CONNECT", "write WITH RECURSIVE");
        self.refuse_if(value_table_mode.is_some(), "SELECT AS", "");
        let (GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)) = group_by;
        for modifier in modifiers {
            let help = match modifier {
                GroupByWithModifier::Rollup => "write GROUP BY ROLLUP (...)",
                GroupByWithModifier::Cube => "write GROUP BY CUBE (...)",
                _ => "write GROUP BY GROUPING SETS (...)",
            };
            self.refuse_if(true, &format!("after the keys of a GROUP BY, {modifier}"), help);
        }
        for item in projection {
            if let SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) = item {
                self.refuse_if(options.opt_ilike.is_some(), "* ILIKE", "list the columns");
            }
        }
    }

    fn table_factor(&mut self, factor: &mut TableFactor) {
        const ORDINALITY: &str = "number the rows with row_number() OVER ()";
        match factor {
            TableFactor::Table {
                alias,
                args,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                name: _,
                with_hints: _,
                index_hints: _,
            } => {
                self.alias(alias.as_ref());
                self.refuse_if(args.as_ref().is_some_and(|call| call.settings.is_some()), "SETTINGS", "");
                self.refuse_if(version.is_some(), "an earlier version of a table", "");
                self.refuse_if(*with_ordinality, "WITH ORDINALITY", ORDINALITY);
                self.refuse_if(!partitions.is_empty(), "after a table, PARTITION", "filter on the partition's column");
                self.refuse_if(json_path.is_some(), "a path into a table", "");
                self.refuse_if(sample.is_some(), "SAMPLE or TABLESAMPLE", SAMPLE);
            }
            TableFactor::Derived { alias, sample, lateral: _, subquery: _ } => {
                self.alias(alias.as_ref());
                self.refuse_if(sample.is_some(), "SAMPLE or TABLESAMPLE", SAMPLE);
            }
            TableFactor::Function { alias, with_ordinality, lateral: _, name: _, args: _ } => {
                self.alias(alias.as_ref());
                self.refuse_if(*with_ordinality, "WITH ORDINALITY", ORDINALITY);
            }
            _ => {}
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Function(function) => self.function(function),
            Expr::Trim { trim_characters: Some(sets), .. } => {
                self.refuse_if(sets.len() > 1, "a third argument to TRIM", "put all the characters in one text");
            }
            _ => {}
        }
    }
}
