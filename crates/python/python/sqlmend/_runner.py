"""Runs statements on the engine, and keeps its tables in step with the frames that they came from."""

from __future__ import annotations

import dataclasses
import os
import threading
from collections.abc import Mapping

from . import _frames, _options
from ._engine import Circumstances, Ending, Engine, Outcome, require_threads
from ._errors import warn
from ._interrupts import hearing_ctrl_c
from ._progress import watching


@dataclasses.dataclass(frozen=True)
class Request:
    """One statement of a script, and what goes with it."""

    script: str
    span: tuple[int, int]
    """The statement's bytes in the script, as UTF-8."""
    options: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    check_only: bool = False
    earlier: Outcome | None = None
    """Its own earlier answer, if that is only to be given its map and intervals."""
    circumstances: Circumstances | None = None
    """Those of an earlier statement, if it is to have the same clock and settings."""

    @classmethod
    def of(cls, statement: str) -> Request:
        return cls(statement, (0, len(statement.encode())))

    def all_sql(self) -> str:
        """Everything that may name a table. An option can hold a subquery."""
        statement = self.script.encode()[slice(*self.span)].decode()
        return "\n".join([statement, *(value for _, value in self.options)])


@dataclasses.dataclass(frozen=True)
class _Lent:
    """A frame that the engine has as a table."""

    reading: _frames.Reading
    source: object | None
    """What to read again before each statement, if anything."""
    revision: int
    """The engine's for the table. With any other, SQL has dropped or replaced it."""


class Runner:
    """The engine and its frames. Hold `lock` to use it."""

    def __init__(self, memory_limit: str | None, progress: bool | None) -> None:
        self._lock = threading.RLock()
        self._engine = Engine(memory_limit)
        self._progress = progress
        self._lent: dict[str, _Lent] = {}

    @property
    def lock(self) -> threading.RLock:
        # In a forked child, the thread that held it is gone and would never let go.
        require_threads()
        return self._lock

    def add_file(self, name: str, path: str | os.PathLike[str], options: Mapping[str, object]) -> None:
        texts = _options.for_files(options)
        # It is read later, perhaps from another working directory.
        self._engine.add_file(name, os.path.abspath(os.path.expanduser(path)), texts)
        self._lent.pop(name, None)

    def add_frame(self, name: str, table: object, *, follow: bool) -> None:
        """With `follow`, statements see the edits that are made to it."""
        source = table if follow and _frames.is_editable(table) else None
        self._lend(name, _frames.read(name, table), source)

    def add_tpch(self, scale: float) -> None:
        self._engine.add_tpch(scale)

    def _lend(self, name: str, reading: _frames.Reading, source: object | None) -> None:
        self._lent[name] = _Lent(reading, source, self._engine.add_frame(name, reading.frame))
        self.pass_on_notes()

    def revisions(self, request: Request) -> dict[str, int]:
        """The tables that it may read, each with a number that changes whenever the table does."""
        return self._engine.revisions(request.all_sql())

    def refresh(self, request: Request, *, follow: bool) -> None:
        """Replaces each frame that it may read and that has changed. Without `follow`, none is read again."""
        for name, revision in self.revisions(request).items():
            lent = self._lent.get(name)
            if lent is None or lent.revision != revision:
                self._lent.pop(name, None)
                continue
            is_read_again = follow and lent.source is not None
            reading = lent.reading.renewed(
                _frames.read(name, lent.source, lent.reading) if is_read_again else lent.reading
            )
            if reading.frame is lent.reading.frame and lent.reading.fingerprint in (reading.fingerprint, None):
                self._lent[name] = dataclasses.replace(lent, reading=reading)
            else:
                self._lend(name, reading, lent.source)

    def execute(self, request: Request) -> Ending:
        with hearing_ctrl_c(), watching(self._progress) as watch:
            return self._engine.execute(request, watch)

    def pass_on_notes(self) -> None:
        for note in self._engine.take_notes():
            warn(note)
