"""A frame of pandas as an Arrow table.

pandas' own stream would lose a named index that is a range, and add a column for an unnamed one that is not, which
`DISTINCT` would then count.
"""

from __future__ import annotations

import dataclasses
import datetime
from typing import Any

import numpy
import pandas

from ._engine import WITHOUT_NANS

try:
    import pyarrow
except ImportError:
    raise ImportError("pandas needs pyarrow to hand over a frame; pip install pyarrow") from None

_RANGES = (pandas.IntervalDtype, pandas.PeriodDtype)
_TIMES = (datetime.date, datetime.time, datetime.timedelta)
# What pandas infers of objects that cannot be changed in place.
_IMMUTABLE = {
    "string",
    "bytes",
    "integer",
    "floating",
    "mixed-integer-float",
    "decimal",
    "boolean",
    "date",
    "datetime",
    "time",
}


@dataclasses.dataclass(frozen=True)
class Conversion:
    """A column of Python objects, and the array that they became."""

    objects: Any
    """A copy, which keeps their addresses from being used again."""
    array: Any

    def is_of(self, objects: Any) -> bool:
        # The bytes of such an array are the addresses.
        return bool(self.objects.tobytes() == objects.tobytes())


def as_arrow(frame: Any, earlier: dict[str, Conversion]) -> tuple[Any, dict[str, Conversion]]:
    """The table, and the conversions that a later call can use again. The named levels of the index come first."""
    columns = [(_name(label), column) for label, column in frame.items()]
    levels = [
        (_name(label), pandas.Series(frame.index.get_level_values(level)))
        for level, label in enumerate(frame.index.names)
        if label is not None and all(_name(label) != name for name, _ in columns)
    ]
    arrays = {}
    conversions = {}
    for name, column in levels + columns:
        if name in arrays:
            raise ValueError(f"two columns are called {name!r}")
        try:
            if conversion := _conversion(column, earlier.get(name)):
                conversions[name] = conversion
            arrays[name] = conversion.array if conversion else _array(column)
        except (pyarrow.ArrowException, OverflowError, TypeError) as error:
            raise ValueError(f"Arrow has no type for column {name} ({error}); convert it, or leave it out") from error
    # Only pandas' own types for floats can tell NaN from a missing value.
    may_have_nans = any(
        column.dtype.kind == "f" and not isinstance(column.dtype, numpy.dtype) for _, column in levels + columns
    )
    return pyarrow.table(arrays, metadata=None if may_have_nans else {WITHOUT_NANS: ""}), conversions


def _conversion(column: Any, earlier: Conversion | None) -> Conversion | None:
    """`None` unless the column holds Python objects whose addresses stand for their values."""
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return None
    objects = numpy.asarray(column.array)
    if earlier and earlier.is_of(objects):
        return earlier
    return Conversion(objects.copy(), _array(column)) if pandas.api.types.infer_dtype(objects) in _IMMUTABLE else None


def _name(label: object) -> str:
    return "_".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def _array(column: Any) -> Any:
    dtype = column.dtype
    # For these two, NumPy is ten times as fast as pyarrow.
    if isinstance(dtype, numpy.dtype) and dtype.kind == "b":
        return pyarrow.Array.from_buffers(pyarrow.bool_(), len(column), [None, _bits(column.to_numpy())])
    if isinstance(dtype, numpy.dtype) and dtype.kind == "f":
        values = pyarrow.array(column.to_numpy())
        is_missing = numpy.isnan(column.to_numpy())
        if not is_missing.any():
            return values
        return pyarrow.Array.from_buffers(values.type, len(values), [_bits(~is_missing), values.buffers()[1]])
    if isinstance(dtype, pandas.SparseDtype):
        return _array(column.sparse.to_dense())
    # Arrow would have an interval as a pair of ends, and a period as a count of months since 1970.
    if isinstance(dtype.categories.dtype if isinstance(dtype, pandas.CategoricalDtype) else dtype, _RANGES):
        column = column.astype("category").cat.rename_categories(str)
    elif isinstance(dtype, pandas.CategoricalDtype) and dtype.categories.dtype == object:
        if dtype.categories.inferred_type != "string":
            return _array(column.astype(object))
    elif column.dtype == object and pandas.api.types.infer_dtype(column) != "string":
        column = _with_times_alike(column)
    return pyarrow.array(column, from_pandas=True)


def _with_times_alike(column: Any) -> Any:
    """pyarrow goes by the first of some objects. It would cut a time to its date, and take a number for a time."""
    values = column.dropna().to_numpy()
    kinds = set(map(type, values))
    if not any(issubclass(kind, _TIMES) for kind in kinds):
        return column
    if not any(all(issubclass(kind, family) for kind in kinds) for family in _TIMES):
        raise TypeError(f"it mixes {' and '.join(sorted(kind.__name__ for kind in kinds))}")
    zoned = {getattr(value, "tzinfo", None) is not None for value in values}
    if len(zoned) > 1:
        raise TypeError("it mixes times with a zone and without")
    if zoned == {True} and datetime.time in kinds:
        raise TypeError("its times of day have a zone")
    if datetime.date not in kinds or len(kinds) == 1:
        return column
    midnight = datetime.time()
    return [datetime.datetime.combine(value, midnight) if type(value) is datetime.date else value for value in column]


def _bits(truths: Any) -> Any:
    return pyarrow.py_buffer(numpy.packbits(truths, bitorder="little"))
