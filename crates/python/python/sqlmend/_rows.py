"""The result of a plain query."""

from __future__ import annotations

import datetime
import json
from typing import Any

from ._engine import Outcome

# The days since 1970 that stand for the date `infinity`.
_INFINITY = 2**31 - 1


class Rows:
    """Rows in Arrow's format. pyarrow, polars and DuckDB take them as they are, and as often as you like."""

    column_names: list[str]
    num_rows: int

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.column_names, self.num_rows = outcome.shape()

    def __len__(self) -> int:
        return self.num_rows

    def __repr__(self) -> str:
        return self._outcome.text().rstrip("\n")

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        # The protocol lets a producer keep its own schema.
        return self._outcome.stream()

    def to_arrow(self) -> Any:
        """As a `pyarrow.Table`."""
        import pyarrow

        return pyarrow.table(self)

    def to_pandas(self) -> Any:
        """As a `pandas.DataFrame`. It needs pyarrow."""
        import pandas
        import pyarrow

        table = self.to_arrow()
        frame = _with_python_dates(table).to_pandas()
        # As floats, which pyarrow makes of integers with gaps, large ids would lose digits.
        for position, column in enumerate(table.columns):
            if pyarrow.types.is_integer(column.type) and column.null_count:
                nullable = pandas.api.types.pandas_dtype(str(column.type).replace("u", "U").replace("i", "I"))
                frame.isetitem(position, nullable.__from_arrow__(column))
        return frame

    def to_polars(self) -> Any:
        """As a `polars.DataFrame`."""
        import polars

        return polars.DataFrame(self)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints: the `columns` and the `rows`."""
        data: dict[str, Any] = json.loads(self._outcome.json())
        return data


def _with_python_dates(table: Any) -> Any:
    """Python has no infinite date. As in DuckDB's frames, its last date and its first stand for them."""
    import pyarrow
    import pyarrow.compute

    for position, field in enumerate(table.schema):
        if field.type == pyarrow.date32():
            dates = table.column(position)
            days = dates.cast(pyarrow.int32())
            dates = pyarrow.compute.if_else(pyarrow.compute.greater_equal(days, _INFINITY), datetime.date.max, dates)
            dates = pyarrow.compute.if_else(pyarrow.compute.less_equal(days, -_INFINITY), datetime.date.min, dates)
            table = table.set_column(position, field, dates)
    return table
