"""Random expressions of a given kind.

They avoid what the two engines differ in by design: `/` of integers, division by zero, a cast that rounds, the text of
a float, the places of an average, and where NULLs sort unless one is told.
"""

import re
from typing import NamedTuple

KINDS = ["int"] * 5 + ["text"] * 2 + ["bool"] * 2 + ["float"] * 2 + ["decimal", "date", "time"]
SQL_TYPES = {
    "int": "INT",
    "float": "DOUBLE",
    "decimal": "DECIMAL(6, 2)",
    "text": "VARCHAR",
    "bool": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMP",
}
LITERALS = {
    "int": ["0", "1", "2", "3", "(-1)"],
    "float": ["0e0", "1e0", "2.5e0"],
    "decimal": ["0.0", "1.00", "2.25", "0.5"],
    "text": ["''", "'a'", "'ab'", "'b'", "'A'"],
    "bool": ["true", "false"],
    "date": ["DATE '2024-01-01'", "DATE '2024-02-29'"],
    "time": ["TIMESTAMP '2024-01-01 00:00:00'", "TIMESTAMP '2024-02-29 13:13:00'"],
}
COMPARATORS = ["=", "=", "<>", "<", "<=", ">", ">="]

# In a form, `{int}` is an expression of that kind, `{same}` one of the form's own, and `{any}` one of a kind that is
# drawn once for the form. `{literal}` and `{column}` are of that kind too, and `{op}` is a comparator.
OF_EVERY_KIND = [
    "CASE WHEN {bool} THEN {same} ELSE {same} END",
    "CASE WHEN {bool} THEN {same} WHEN {bool} THEN {same} END",
    "CASE {any} WHEN {any} THEN {same} ELSE {same} END",
    "coalesce({same}, {same})",
    "nullif({same}, {same})",
    "least({same}, {same})",
    "greatest({same}, {same})",
]
FORMS = {
    "int": [
        "({int} + {int})",
        "({int} - {int})",
        "({int} * {int})",
        "({int} // nullif({int}, 0))",
        "({int} % nullif({int}, 0))",
        "(- {int})",
        "abs({int})",
        "sign({decimal})",
        "length({text})",
        "strpos({text}, {text})",
        "CAST({bool} AS INT)",
        "CAST({int} AS BIGINT)",
        "CAST(floor({decimal}) AS INT)",
        "TRY_CAST({text} AS INT)",
        "TRY_CAST({int} * 100 AS TINYINT)",
        "year({date})",
        "extract(day FROM {time})",
        "extract(hour FROM {time} - {time})",
        "date_diff('day', {date}, {date})",
        "date_diff('month', {time}, {time})",
        "({date} - {date})",
        "len(string_split({text} || ',x', ','))",
    ],
    "float": [
        "({float} + {float})",
        "({float} * {int})",
        "({float} - {decimal})",
        "({float} / nullif(2e0 * sign({int}), 0))",
        "(- {float})",
        "abs({float})",
        "floor({float})",
        "round({float})",
        "power({float}, 0)",
        "power({int}, 2e0)",
        "CAST({int} AS DOUBLE)",
        "CAST({decimal} AS DOUBLE)",
        "CASE WHEN {bool} THEN {int} ELSE {float} END",
        "epoch({time} - {time})",
    ],
    "decimal": [
        "({decimal} + {decimal})",
        "({decimal} - {int})",
        "({decimal} * 2)",
        "round({decimal}, 1)",
        "ceil({decimal})",
        "abs({decimal})",
        "CAST({int} AS DECIMAL(12, 2))",
        "CASE WHEN {bool} THEN {int} ELSE {decimal} END",
        "coalesce({int}, {decimal})",
    ],
    "text": [
        "({text} || {text})",
        "concat({text}, {text})",
        "concat_ws('-', {text}, {text})",
        "upper({text})",
        "lower({text})",
        "trim({text}, 'a')",
        "substr({text}, 2)",
        "left({text}, {int})",
        "right({text}, 1)",
        "replace({text}, 'a', {text})",
        "reverse({text})",
        "CAST({int} AS VARCHAR)",
        "CAST({date} AS VARCHAR)",
        "CAST({bool} AS VARCHAR)",
    ],
    "bool": [
        *["({any} {op} {any})", "({column} {op} {literal})", "({column} = {column})"] * 4,
        *["({bool} AND {bool})", "({bool} OR {bool})", "(NOT {bool})"] * 3,
        "({literal} {op} {column})",
        "({int} {op} {decimal})",
        "({int} {op} {float})",
        "({date} {op} {time})",
        "({any} IS NULL)",
        "({any} IS NOT NULL)",
        "({any} IS DISTINCT FROM {any})",
        "({any} IS NOT DISTINCT FROM {any})",
        "({any} IS DISTINCT FROM {any} AND {bool})",
        "(NOT {any} IS NOT DISTINCT FROM {any} OR {bool})",
        "({bool} IS TRUE)",
        "({bool} IS NOT TRUE)",
        "({bool} IS NOT FALSE)",
        "({any} BETWEEN {any} AND {any})",
        "({any} NOT BETWEEN {literal} AND {literal})",
        "({column} IN ({literal}, {literal}))",
        "({column} NOT IN ({literal}, {literal}, {literal}, {literal}))",
        "({any} IN ({any}, {any}))",
        "({any} NOT IN ({literal}, NULL))",
        "({column} NOT IN ({literal}, {literal}) OR {column} NOT IN ({literal}, {literal}))",
        "({int} {op} ANY (ARRAY[{int}, {int}]))",
        "({int} {op} ALL (ARRAY[{int}, {int}]))",
        "({text} LIKE 'a%')",
        "({text} NOT LIKE '%')",
        "({text} ILIKE '_')",
        "({text} LIKE {text})",
        "({text} SIMILAR TO 'a|b.')",
        "({text} ~ '^.*$')",
        "regexp_matches({text}, '^a')",
        "starts_with({text}, 'a_')",
    ],
    "date": ["({date} + CAST({int} % 40 AS INT))", "CAST({time} AS DATE)", "last_day({date})"],
    "time": [
        "CAST({date} AS TIMESTAMP)",
        "({time} + INTERVAL '1 month')",
        "({time} - INTERVAL 13 HOUR)",
        "CAST(date_trunc('month', {time}) AS TIMESTAMP)",
    ],
}


class Column(NamedTuple):
    """Something that an expression can read."""

    text: str
    kind: str


class Scope(NamedTuple):
    """What an expression can read: its own query's columns, and those of the queries around."""

    own: list[Column]
    outer: list[Column]
    has_subqueries: bool = True


class Expressions:
    """Draws expressions. A subclass draws the subqueries in them."""

    def __init__(self, random):
        self.random = random
        self.pick = random.choice

    def chance(self, probability):
        return self.random.random() < probability

    def subquery(self, kind, scope):
        """An expression that is a subquery or tests one, or `None` if the query has enough of them."""
        raise NotImplementedError

    def literal(self, kind):
        return f"CAST(NULL AS {SQL_TYPES[kind]})" if self.chance(0.07) else self.pick(LITERALS[kind])

    def column(self, kind, scope):
        columns = scope.outer if scope.outer and self.chance(0.25) else scope.own
        fitting = [column.text for column in columns if column.kind == kind]
        return self.pick(fitting) if fitting else self.literal(kind)

    def expression(self, kind, scope, depth=2):
        if (
            scope.has_subqueries
            and self.chance(0.2 if kind == "bool" else 0.06)
            and (nested := self.subquery(kind, scope))
        ):
            return nested
        if depth == 0 or (kind != "bool" and self.chance(0.5)):
            return self.column(kind, scope) if self.chance(0.8) else self.literal(kind)
        other = self.pick([column.kind for column in scope.own] or KINDS)
        parts = {
            "same": lambda: self.expression(kind, scope, depth - 1),
            "any": lambda: self.expression(other, scope, depth - 1),
            "column": lambda: self.column(other, scope),
            "literal": lambda: self.literal(other),
            "op": lambda: self.pick(COMPARATORS),
        }

        def fill(hole):
            return parts[hole[1]]() if hole[1] in parts else self.expression(hole[1], scope, depth - 1)

        return re.sub(r"\{(\w+)\}", fill, self.pick(OF_EVERY_KIND if self.chance(0.12) else FORMS[kind]))
