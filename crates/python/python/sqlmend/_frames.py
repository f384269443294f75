"""Tables that another library holds in memory, and whether they have changed since they were read."""

from __future__ import annotations

import dataclasses
import os
import re
import sys
from typing import Any, Protocol

from ._engine import Frame
from ._errors import Error, warn
from ._interrupts import hearing_ctrl_c


class ArrowStream(Protocol):
    """Anything that hands over Arrow's C stream: a frame of pandas or polars, pyarrow's table, DuckDB's relation."""

    def __arrow_c_stream__(self) -> object: ...


Table = str | os.PathLike[str] | ArrowStream


@dataclasses.dataclass(frozen=True)
class Reading:
    """The rows of a frame, as they were handed over. The memory is shared, so they can still change."""

    frame: Frame
    keepsake: object = None
    """While a shallow copy of a frame lives, pandas 3 copies a column rather than write to it."""
    conversions: dict[str, Any] = dataclasses.field(default_factory=dict)
    """What pandas' columns of Python objects became, so that each is converted only once."""
    fingerprint: int | None = None
    """Of the rows when a statement first used them."""

    def renewed(self, latest: Reading) -> Reading:
        """This reading if both have the rows that statements have seen so far, or else the latest."""
        own, other = Frame.fingerprints([self.frame, latest.frame])
        if own == other and self.fingerprint in (own, None):
            return dataclasses.replace(self, conversions=latest.conversions, fingerprint=own)
        # Alone, as what two frames share can affect the fingerprint of each.
        return dataclasses.replace(latest, fingerprint=Frame.fingerprints([latest.frame])[0])


def _is_frame_of(library: str, table: object) -> bool:
    return library in sys.modules and isinstance(table, sys.modules[library].DataFrame)


def is_editable(table: object) -> bool:
    """Whether its owner can give it other rows, which it then hands over at little cost."""
    return _is_frame_of("pandas", table) or _is_frame_of("polars", table)


def is_frame(table: object) -> bool:
    return is_editable(table) or hasattr(table, "__arrow_c_stream__")


def read(name: str, table: object, earlier: Reading | None = None) -> Reading:
    kind = type(table)
    if hasattr(kind, "to_frame") and not hasattr(kind, "columns"):
        raise TypeError(f"the table {name!r} is a {kind.__name__}, which is one column; give its to_frame()")
    if hasattr(kind, "collect") and not is_frame(table):
        raise TypeError(f"the table {name!r} is a {kind.__name__}, which has no rows yet; give its collect()")
    if not is_frame(table):
        raise TypeError(
            f"the table {name!r} must be a path, or have __arrow_c_stream__ as the frames of pandas, polars, "
            f"pyarrow and DuckDB do; a {kind.__name__} has not"
        )
    try:
        with hearing_ctrl_c():
            reading = _read(table, earlier.conversions if earlier else {})
    except Exception as error:
        cause = "; ".join(map(str, error.args)) or type(error).__name__
        # Only its traceback gets through Arrow's C stream.
        if re.search(r"^KeyboardInterrupt\b", cause, re.MULTILINE):
            raise KeyboardInterrupt from None
        raise Error(f"cannot read the table {name!r}: {cause}") from error
    if reading.frame.rows == 0 and not hasattr(kind, "__len__"):
        warn(f"the table {name!r} has no rows; if it is a stream, it can be read only once")
    return reading


def _read(table: Any, conversions: dict[str, Any]) -> Reading:
    # Each of these modules imports its library, which a user of the other need not have.
    if _is_frame_of("pandas", table):
        from ._pandas import as_arrow
        from ._pyarrow import without_offsets

        copy = table.copy(deep=False)
        converted, conversions = as_arrow(copy, conversions)
        return Reading(Frame(without_offsets(converted)), keepsake=copy, conversions=conversions)
    if _is_frame_of("polars", table):
        from ._polars import with_arrow_types

        table = with_arrow_types(table)
    elif type(table).__module__.startswith("pyarrow."):
        from ._pyarrow import without_offsets

        table = without_offsets(table)
    return Reading(Frame(table))
