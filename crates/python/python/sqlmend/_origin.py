"""Where an answer came from, for what is worked out only when it is asked for: rows, and the map."""

from __future__ import annotations

import dataclasses
import json

from ._engine import Outcome
from ._errors import Error, Interrupted
from ._rows import Rows
from ._runner import Request, Runner

# The map and the sampling intervals cost more than most searches, so they wait until an answer is first shown. Its
# rows may have to be fetched again then. If that took longer than this many milliseconds, it is shown without.
_LONGEST_FETCH = 2000


@dataclasses.dataclass(frozen=True)
class Saved:
    """What is left of an origin once it has been pickled."""

    shown: str
    fragment: str
    page: str

    def text(self) -> str:
        return self.shown

    def html(self, *, whole_page: bool) -> str:
        return self.page if whole_page else self.fragment

    def rows(self, sql: str) -> Rows:
        raise Error("an answer that was pickled has no tables; run its `sql` in a session that has them")


class Origin:
    """A statement with its circumstances, its outcome, and the revisions of the tables that it read."""

    def __init__(self, runner: Runner, request: Request, outcome: Outcome) -> None:
        self._runner = runner
        self._request = request
        self._outcome = outcome
        self._revisions = runner.revisions(request)
        self._is_completed = False

    def __reduce__(self) -> tuple[type[Saved], tuple[str, str, str]]:
        return Saved, (self._outcome.text(), self._outcome.html(False), self._outcome.html(True))

    def __deepcopy__(self, memo: object) -> Origin:
        return self

    def text(self) -> str:
        return self._completed(patient=False).text()

    def html(self, *, whole_page: bool) -> str:
        return self._completed(patient=whole_page).html(whole_page)

    def rows(self, sql: str) -> Rows:
        with self._runner.lock:
            return Rows(self._run(dataclasses.replace(Request.of(sql), circumstances=self._request.circumstances)))

    def _run(self, request: Request) -> Outcome:
        """On the very rows that the answer was about, or not at all."""
        self._runner.refresh(self._request, follow=False)
        self._require_same_tables()
        try:
            ending = self._runner.execute(request)
        finally:
            # Only a statement notices that a file has changed.
            self._require_same_tables()
        if ending.is_interrupted or ending.outcome is None:
            raise Interrupted()
        return ending.outcome

    def _require_same_tables(self) -> None:
        now = self._runner.revisions(self._request)
        # A new table `T` takes the name from `t`, which a query may have spelt so.
        used = {name.casefold() for name in self._revisions}
        for name in self._revisions | now:
            if name.casefold() in used and now.get(name) != self._revisions.get(name):
                raise Error(f"the table {name!r} has changed since this answer was found; run the statement again")

    def _completed(self, *, patient: bool) -> Outcome:
        """The outcome with its map and intervals, if those can be had."""
        if self._is_completed or self._request.check_only:
            return self._outcome
        try:
            lock = self._runner.lock
        except Error:
            # A forked child can run nothing.
            return self._outcome
        if (patient or _milliseconds_to_fetch(self._outcome) <= _LONGEST_FETCH) and lock.acquire(blocking=patient):
            try:
                self._outcome = self._run(dataclasses.replace(self._request, earlier=self._outcome))
                self._is_completed = True
            except Error:
                self._is_completed = True
            finally:
                lock.release()
        return self._outcome


def _milliseconds_to_fetch(outcome: Outcome) -> float:
    stats = json.loads(outcome.json())["stats"]
    return float(stats["materialize_ms"] + stats["index_ms"])
