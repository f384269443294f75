"""The session as users see it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from . import _answer, _options
from ._answer import Answer
from ._engine import Outcome, statements
from ._errors import Error, Interrupted, warn
from ._frames import Table
from ._origin import Origin
from ._rows import Rows
from ._runner import Request, Runner


class _Text(str):
    """Text that a prompt shows in lines, without quotes."""

    def __repr__(self) -> str:
        return self.rstrip("\n")


class Session:
    """Tables, default options and the latest index. `connect` opens one. Threads that share it take turns."""

    def __init__(self, *, memory_limit: int | str | None = None, progress: bool | None = None) -> None:
        self._open: Runner | None = Runner(None if memory_limit is None else str(memory_limit), progress)

    @property
    def _runner(self) -> Runner:
        if self._open is None:
            raise Error("the session is closed")
        return self._open

    def register(self, name: str, table: Table, /, **read: object) -> None:
        """Makes a path or a frame a table, in place of any of that name.

        Each statement sees a file, or a frame of pandas or polars, as it is then. Anything else is read once, now.
        `read` overrides a guess about a file, as in `dates="dmy"`.
        """
        self._add(name, table, read, follow=True)

    def _add(self, name: str, table: Table, read: Mapping[str, object], *, follow: bool) -> None:
        if not name:
            raise ValueError("a table needs a name")
        with self._runner.lock:
            if isinstance(table, str | os.PathLike):
                self._runner.add_file(name, table, read)
            elif read:
                raise TypeError(f"{', '.join(read)} is for reading a file, and the table {name!r} is none")
            else:
                self._runner.add_frame(name, table, follow=follow)

    def register_tpch(self, scale: float) -> None:
        """Adds the eight TPC-H tables. Each is generated when a statement first needs it."""
        with self._runner.lock:
            self._runner.add_tpch(scale)

    def sql(self, statement: str, /, options: Mapping[str, object] | None = None, **named: object) -> Answer | Any:
        """Runs a statement, with the options of `WITH (...)` as a dict or as keywords.

        It returns an `Answer` for a query with a `CONSTRAINT`, `Rows` for one without, text for the `EXPLAIN` of the
        first, and otherwise `None`. Of a script, the last statement gets the options and gives the result.
        """
        return self._run(statement, _options.as_sql(options, named), check_only=False)

    def check(self, statement: str, /, options: Mapping[str, object] | None = None, **named: object) -> Answer:
        """Judges a query's constraint, and searches for nothing."""
        answer = self._run(statement, _options.as_sql(options, named), check_only=True)
        if not isinstance(answer, Answer):
            raise Error("check takes a query with a CONSTRAINT; the statement was run, but had nothing to judge")
        return answer

    def _run(self, script: str, options: list[tuple[str, str]], *, check_only: bool) -> object:
        runner = self._runner
        try:
            with runner.lock:
                *earlier, last = statements(script) or [(0, 0)]
                for span in earlier:
                    if _execute(runner, Request(script, span, check_only=check_only)) is not None:
                        warn("a statement before the last had a result, which is not returned; run it by itself")
                return _execute(runner, Request(script, last, options, check_only))
        except Interrupted:
            raise
        except KeyboardInterrupt:
            raise Interrupted() from None

    def close(self) -> None:
        """Lets go of the tables. An answer keeps them for as long as it lives."""
        self._open = None

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def connect(*, memory_limit: int | str | None = None, progress: bool | None = None) -> Session:
    """Opens a session with no tables.

    `memory_limit` is in bytes, or such as `"2GB"`; by default it is 80% of the machine's. A long statement shows its
    `progress` on a terminal and in a notebook, unless that is `False`; with `True`, on any standard error.
    """
    return Session(memory_limit=memory_limit, progress=progress)


def _execute(runner: Runner, request: Request) -> object:
    runner.refresh(request, follow=True)
    try:
        ending = runner.execute(request)
    finally:
        runner.pass_on_notes()
    request = dataclasses.replace(request, circumstances=ending.circumstances)
    result = ending.outcome and _result(runner, request, ending.outcome)
    if ending.is_interrupted:
        raise Interrupted(result if isinstance(result, Answer) else None)
    return result


def _result(runner: Runner, request: Request, outcome: Outcome) -> object:
    match outcome.kind:
        case "answer":
            return _answer.parse(outcome.json(), Origin(runner, request, outcome))
        case "rows":
            return Rows(outcome)
        case "explanation":
            return _Text(outcome.text())
        case "done":
            return None
