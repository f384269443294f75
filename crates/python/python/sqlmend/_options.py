"""Writes Python's values as the options of a statement. A user's text always becomes a quoted string."""

from __future__ import annotations

import datetime
import decimal
import numbers
from collections.abc import Iterable, Mapping

from ._engine import option_kinds

KINDS = dict(option_kinds())


def as_sql(*groups: Mapping[str, object] | None) -> list[tuple[str, str]]:
    """Each option's name and value. One that is `None` is left out."""
    given = [(name, value) for group in groups for name, value in (group or {}).items() if value is not None]
    return [(name, _option(name.lower(), value)) for name, value in given]


def for_files(options: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each override of a guess about a file, as `--read` takes it."""

    def text(name: str, value: object) -> str:
        if isinstance(value, str | numbers.Real):
            return str(value)
        if isinstance(value, Mapping):
            value = [f"{column}:{text(name, kind)}" for column, kind in value.items()]
        if not isinstance(value, list | tuple | set):
            raise TypeError(f"the file option {name} cannot hold a value of type {type(value).__name__}")
        items = [text(name, item) for item in value]
        if name != "types" and any("," in item or '"' in item for item in items):
            raise ValueError(f"a list for the file option {name} cannot have commas or quotes; give it as one text")
        return ",".join(items)

    return [(name, text(name, value)) for name, value in options.items() if value is not None]


def _option(name: str, value: object) -> str:
    kind = KINDS.get(name)
    if isinstance(value, str) and kind == "Condition":
        return _expression(value)
    # For a list, one name will do.
    if isinstance(value, str) and (kind == "List" or (kind == "ListOrAll" and value != "all")):
        value = [value]
    if isinstance(value, datetime.timedelta) and kind == "Seconds":
        value = value.total_seconds()
    try:
        return _value(value)
    except TypeError as error:
        raise TypeError(f"the option {name} {error}") from None


def _expression(sql: str) -> str:
    # The line's end closes any comment. The engine sees to it that nothing follows the parenthesis.
    return f"({sql}\n)" if "--" in sql else f"({sql})"


def _value(value: object) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    # NumPy's truth value is no `bool`.
    if isinstance(value, bool) or (getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", 1) == 0):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral | decimal.Decimal):
        return str(value)
    if isinstance(value, numbers.Real):
        # `str` gives a 32-bit 0.1 as 0.1, where `float` would add digits.
        return repr(float(value)) if isinstance(value, numbers.Rational) else str(value)
    if isinstance(value, datetime.datetime):
        return f"{'TIMESTAMP' if value.utcoffset() is None else 'TIMESTAMPTZ'} '{value.isoformat(' ')}'"
    if isinstance(value, datetime.date):
        return f"DATE '{value.isoformat()}'"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_item(key)}: {_field(key, inner)}" for key, inner in value.items()) + "}"
    if getattr(value, "columns", None) is not None:
        raise TypeError("cannot be a table; give a table of that name as tables={name: table}")
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [_item(item) for item in value]
        return "[" + ", ".join(sorted(items) if isinstance(value, set | frozenset) else items) + "]"
    raise TypeError(f"cannot hold a value of type {type(value).__name__}")


def _item(value: object) -> str:
    """In a list or as a key, a tuple is a column with its table."""
    return ".".join(map(_value, value)) if isinstance(value, tuple) else _value(value)


def _field(key: object, value: object) -> str:
    return _expression(value) if key == "among" and isinstance(value, str) else _value(value)
