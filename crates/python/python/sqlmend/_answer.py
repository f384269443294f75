"""The answer to a constrained query. Each field is the command's JSON field of that name."""

from __future__ import annotations

import copy
import decimal
import json
from dataclasses import dataclass, field, fields
from typing import Any, Literal, SupportsIndex, overload

from ._origin import Origin, Saved
from ._rows import Rows

Value = int | float | str | None
"""A number, a date or a time as ISO text, or `None` where it is undefined."""
Status = Literal["satisfied", "violated", "repaired", "infeasible", "inconclusive", "stopped"]


class _Record:
    """One object of the JSON. What it holds beside its fields stays out of `dataclasses.asdict`."""

    _json: dict[str, Any]
    _origin: Origin | Saved

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints for it."""
        return copy.deepcopy(self._json)


@dataclass(frozen=True, kw_only=True)
class GroupRate(_Record):
    """One group's rate, and the rows that it rests on."""

    group: str
    size: Value
    rate: Value
    pool_size: int | None = None


@dataclass(frozen=True, kw_only=True)
class Measure(_Record):
    """One kind of rate that a fairness measure compares, by group."""

    rate: str
    groups: list[GroupRate]
    rows_without_group: int
    skipped_groups: list[str]
    pool: str | None = None
    pool_rows: int | None = None
    pool_rows_without_group: int | None = None


@dataclass(frozen=True, kw_only=True)
class Holdout(_Record):
    """A query on the rows that the option `holdout` hid from the search."""

    rows: int
    values: list[Value]
    holds: bool
    objective: Value = None


@dataclass(frozen=True, kw_only=True)
class Query(_Record):
    """A query, the number of rows that the constraint is judged on, and a value for each of its comparisons."""

    sql: str
    rows: int
    values: list[Value]
    returned_rows: int | None = None
    objective: Value = None
    intervals: list[list[float | None] | None] | None = None
    holdout: Holdout | None = None
    measures: list[Measure] = field(default_factory=list)

    def result(self) -> Rows:
        """Runs `sql`. It raises `Error` if a table has changed since the answer was found."""
        return self._origin.rows(self.sql)


@dataclass(frozen=True, kw_only=True)
class Change(_Record):
    """One comparison before and after, and its share of the distance. `from_` is the JSON's `from`."""

    from_: str
    to: str
    distance: float
    unchanged_elsewhere: bool = False


@dataclass(frozen=True, kw_only=True)
class Repair(Query):
    """A query that meets the constraint."""

    distance: float
    rows_added: int
    rows_removed: int
    changes: list[Change]


@dataclass(frozen=True, kw_only=True)
class NearestMiss(Repair):
    """The query that comes closest to one part of a constraint. It does not meet the whole, so it is no repair."""

    part: int
    meets_other_parts: bool
    proved_best: bool


@dataclass(frozen=True, kw_only=True)
class Part(_Record):
    """One `AND` term of the constraint, and whether some candidate meets it alone."""

    comparisons: list[int]
    alone: Literal["met", "never", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Diagnosis(_Record):
    """Why there is no repair."""

    searched: list[str]
    fixed: list[str]
    narrowed_by: list[str]
    parts: list[Part]
    nearest_miss: NearestMiss | None


@dataclass(frozen=True, kw_only=True)
class Shortage(_Record):
    """Why the rows are too few for the option `confidence`."""

    comparison: int
    group: str | None
    group_rows: int | None
    rows: int
    rows_needed: int | None


@dataclass(frozen=True, kw_only=True)
class HeldFixed(_Record):
    """A condition that no repair changes, and the option that would let it move."""

    condition: str
    option: Literal["free", "fixed", "vary"]
    entry: str | None = None
    judges: Literal["result"] | None = None


@dataclass(frozen=True, kw_only=True)
class Stats(_Record):
    """The work behind an answer."""

    algorithm: str
    candidates: float | None
    candidates_evaluated: int
    clusters_accessed: int
    cells: int
    cell_bytes: int
    index_reused: bool
    materialize_ms: float
    index_ms: float
    search_ms: float
    explain_ms: float
    rerun: list[str] = field(default_factory=list)


class Repairs(list[Repair]):
    """An answer's repairs: nearest first or, under an objective, best first. As a frame, it has a row for each."""

    _answer: dict[str, Any]

    @overload
    def __getitem__(self, index: SupportsIndex) -> Repair: ...
    @overload
    def __getitem__(self, index: slice) -> Repairs: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Repair | Repairs:
        if not isinstance(index, slice):
            return super().__getitem__(index)
        some = Repairs(super().__getitem__(index))
        some._answer = self._answer
        return some

    def _columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            "status": [self._answer["status"]] * len(self),
            "changes": [" AND ".join(change.to for change in repair.changes) for repair in self],
        }
        fields = ["distance", "rows", "rows_added", "rows_removed"]
        fields += [name for name in ("returned_rows", "objective") if name in self._answer["original"]]
        for name in fields:
            columns[name] = [getattr(repair, name) for repair in self]
        # Two comparisons that read the same have the same values.
        for position, comparison in enumerate(self._answer["comparisons"]):
            columns[comparison] = [repair.values[position] for repair in self]
        if "holdout" in self._answer["original"]:
            for name in ("rows", "holds"):
                columns[f"holdout_{name}"] = [getattr(repair.holdout, name, None) for repair in self]
        return columns | {"sql": [repair.sql for repair in self]}

    def to_pandas(self) -> Any:
        """As a `pandas.DataFrame`."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_polars(self) -> Any:
        """As a `polars.DataFrame`."""
        import polars

        # A column may have both 1 and 0.5.
        return polars.DataFrame(self._columns(), strict=False)

    def to_arrow(self) -> Any:
        """As a `pyarrow.Table`."""
        import pyarrow

        return pyarrow.table({name: _of_one_type(values) for name, values in self._columns().items()})


def _of_one_type(values: list[Any]) -> list[Any]:
    """pyarrow takes a whole number for a signed one of 64 bits, and will not round it to stand among floats."""
    if any(isinstance(value, float) for value in values):
        return [float(value) if isinstance(value, int) else value for value in values]
    if any(isinstance(value, int) and abs(value) >= 2**63 for value in values):
        return [decimal.Decimal(value) if isinstance(value, int) else value for value in values]
    return values


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer(_Record):
    """The verdict on a constrained query, and its repairs. It prints as the command's table."""

    status: Status
    comparisons: list[str]
    judged: Literal["rows", "result"]
    held_fixed: list[HeldFixed]
    original: Query
    repairs: Repairs
    stats: Stats
    proved_distance: float | None = None
    proved_objective: float | None = None
    shortage: Shortage | None = None
    explanation: Diagnosis | None = None

    def __repr__(self) -> str:
        return self._origin.text().rstrip("\n")

    def _repr_html_(self) -> str:
        return self._origin.html(whole_page=False)

    def to_html(self) -> str:
        """The page that `--report` writes."""
        return self._origin.html(whole_page=True)


# The class of each JSON field that holds objects.
_CLASSES: dict[str, type[_Record]] = {
    "changes": Change,
    "explanation": Diagnosis,
    "groups": GroupRate,
    "held_fixed": HeldFixed,
    "holdout": Holdout,
    "measures": Measure,
    "nearest_miss": NearestMiss,
    "original": Query,
    "parts": Part,
    "repairs": Repair,
    "shortage": Shortage,
    "stats": Stats,
}


def parse(text: str, origin: Origin) -> Answer:
    """From the command's JSON. A field that no class declares is left to `to_dict`."""

    def record(kind: Any, data: dict[str, Any]) -> Any:
        names = {known.name.removesuffix("_"): known.name for known in fields(kind)}
        given = {names[name]: convert(name, value) for name, value in data.items() if name in names}
        if kind is Answer:
            given["repairs"] = Repairs(given["repairs"])
            given["repairs"]._answer = data
        built = kind(**given)
        vars(built).update(_json=data, _origin=origin)
        return built

    def convert(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [convert(name, item) for item in value]
        return record(_CLASSES[name], value) if isinstance(value, dict) else value

    answer: Answer = record(Answer, json.loads(text))
    return answer
