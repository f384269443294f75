"""One statement, in a session of its own."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

from . import _frames, _options
from ._answer import Answer
from ._frames import Table
from ._session import Session


def sql(
    statement: str,
    /,
    options: Mapping[str, object] | None = None,
    *,
    tables: Mapping[str, Table] | None = None,
    **named: object,
) -> Answer | Any:
    """Runs a statement, as `Session.sql` does. Each keyword is an option, as in `k=3`, or a table, as in `t=frame`."""
    session, more = _session(statement, tables, named)
    return session.sql(statement, _merged(options, more))


def check(
    statement: str,
    /,
    options: Mapping[str, object] | None = None,
    *,
    tables: Mapping[str, Table] | None = None,
    **named: object,
) -> Answer:
    """Judges a query's constraint, and searches for nothing. It takes what `sql` takes."""
    session, more = _session(statement, tables, named)
    return session.check(statement, _merged(options, more))


def _session(
    statement: str, tables: Mapping[str, Table] | None, named: Mapping[str, object]
) -> tuple[Session, dict[str, object]]:
    """A session with the tables, and the keywords that are none."""
    options = {name: value for name, value in named.items() if not _is_table(name, value, statement)}
    session = Session()
    for name, table in _merged(tables, {name: named[name] for name in named if name not in options}).items():
        session._add(name, table, {}, follow=False)
    return session, options


def _is_table(name: str, value: object, statement: str) -> bool:
    """What is neither goes as an option, so that the error for a misspelt one suggests its name."""
    if name.lower() in _options.KINDS:
        return False
    is_path = isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.exists(value))
    return is_path or _frames.is_frame(value) or name.lower() in re.findall(r"\w+", statement.lower())


def _merged(given: Mapping[str, Any] | None, named: Mapping[str, Any]) -> dict[str, Any]:
    for name in named.keys() & (given or {}).keys():
        raise TypeError(f"{name!r} is given both as a keyword and in a dict")
    return {**(given or {}), **named}
