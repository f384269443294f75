"""Runs one round of queries on both engines."""

import datetime as dt
import math
import random
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import duckdb

import sqlmend

from . import tables
from .queries import Queries

QUERIES_IN_A_ROUND = 50


class Trial(NamedTuple):
    """One query, and how it went: `same`, `different`, `refused` by sqlmend, or `unjudged` as DuckDB refused it."""

    verdict: str
    sql: str
    rows: int = 0
    detail: str = ""


def plain(value):
    """A value without what the engines may differ in, such as the width of a number."""
    if isinstance(value, float | Decimal | int) and not isinstance(value, bool):
        return "NaN" if math.isnan(value) else float(f"{value:.11g}") + 0.0
    return value.isoformat() if isinstance(value, dt.date) else value


def bag(rows):
    return Counter(tuple(map(plain, row)) for row in rows)


def theirs(duck, sql):
    """DuckDB's rows, unless it refuses the query or its optimiser changes them."""
    try:
        found = []
        for setting in ("disable", "enable"):
            duck.execute(f"PRAGMA {setting}_optimizer")
            found.append(bag(duck.execute(sql).fetchall()))
    except duckdb.Error:
        return None
    return found[0] if found[0] == found[1] else None


def trial(session, duck, sql):
    wanted = theirs(duck, sql)
    if wanted is None:
        return Trial("unjudged", sql)
    try:
        table = session.sql(sql).to_arrow()
    except sqlmend.Error as error:
        return Trial("refused", sql, detail=str(error).splitlines()[0])
    found = bag(zip(*(column.to_pylist() for column in table.columns), strict=True))
    if found == wanted:
        return Trial("same", sql, found.total())
    return Trial("different", sql, detail=f"only ours {dict(found - wanted)}, only DuckDB's {dict(wanted - found)}")


def run_round(seed):
    draws = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder, sqlmend.connect(progress=False) as session, duckdb.connect() as duck:
        duck.execute("SET threads = 1")
        tables.load(draws, session, duck, Path(folder))
        return [trial(session, duck, Queries(draws).statement()) for _ in range(QUERIES_IN_A_ROUND)]
