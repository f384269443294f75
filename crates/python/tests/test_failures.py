"""Errors, notes, Ctrl-C, panics, and the threads and processes around a call."""

import asyncio
import ctypes
import io
import multiprocessing
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

import sqlmend

COLUMNS = [f"x{number}" for number in range(14)]
ENDLESS = f"SELECT * FROM t WHERE {' AND '.join(f'{name} >= 500' for name in COLUMNS)} CONSTRAINT count(*) >= 1500"


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A job that a shell runs in the background begins by ignoring it."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def wide():
    """On which `ENDLESS` soon has repairs, but no proof."""
    random = np.random.default_rng(3)
    return pa.table({name: random.integers(0, 1000, 20_000) for name in COLUMNS})


def test_an_error_has_the_commands_words(people, command, tmp_path):
    statement = "SELECT 'é' FROM t WHERE gpaa >= 3 CONSTRAINT count(*) > 1"
    people.to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(sqlmend.Error) as raised:
        sqlmend.sql(statement, t=people)
    error = pickle.loads(pickle.dumps(raised.value))
    printed = command("-t", tmp_path / "t.csv", "-c", statement).stderr
    assert f"error: {error}\n" == printed.replace("<command>", "<sql>")
    assert statement[slice(*error.span)] == "gpaa"
    assert "gpaa" in error.message and "`gpa`" in error.help[0]


def test_the_memory_limit_is_an_error_with_advice_for_python():
    with pytest.raises(sqlmend.Error, match=r"connect\(memory_limit="):
        sqlmend.connect(memory_limit="1MB").sql("SELECT * FROM range(1000000)")


def test_a_note_is_a_warning_at_the_callers_line(people):
    with pytest.warns(sqlmend.Note, match="'f'") as notes:
        sqlmend.sql("SELECT * FROM t WHERE gpa >= 3.8 CONSTRAINT share(sex = 'f') >= 0.4", t=people)
    assert notes[0].filename == __file__


class Watcher(io.StringIO):
    """Standard error, which raises a signal once it is shown some words."""

    def __init__(self, words):
        super().__init__()
        self.words = words

    def write(self, text):
        if self.words in text and self.words not in self.getvalue():
            threading.Thread(target=signal.raise_signal, args=[signal.SIGINT]).start()
        return super().write(text)


@pytest.mark.parametrize(("goal", "words"), [("", "best repair at"), (" MINIMIZE avg(x0 * x1)", "best so far")])
def test_ctrl_c_raises_with_the_best_so_far(wide, monkeypatch, goal, words):
    session = sqlmend.connect(progress=True)
    session.register("t", wide)
    monkeypatch.setattr("sys.stderr", Watcher(words))
    with pytest.raises(KeyboardInterrupt) as raised:
        session.sql(ENDLESS + goal, timeout=120)
    answer = raised.value.answer
    assert answer.status == "stopped"
    assert answer.stats.search_ms < 120_000
    assert len(answer.repairs[0].result()) == answer.repairs[0].rows >= 1500


def test_ctrl_c_stops_a_plain_query_and_the_session_goes_on(monkeypatch):
    session = sqlmend.connect(progress=True)
    monkeypatch.setattr("sys.stderr", Watcher(" s)"))
    with pytest.raises(KeyboardInterrupt) as raised:
        session.sql("SELECT max(value % 7) FROM range(10000000000)")
    assert raised.value.answer is None
    assert len(session.sql("SELECT 1")) == 1


def test_ctrl_c_is_heard_inside_an_event_loop(wide, monkeypatch):
    async def search():
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt) as raised:
            session.sql(ENDLESS, timeout=120)
        assert signal.getsignal(signal.SIGINT) == handler
        return raised.value.answer

    session = sqlmend.connect(progress=True)
    session.register("t", wide)
    monkeypatch.setattr("sys.stderr", Watcher("best repair at"))
    assert asyncio.run(search()).repairs


def test_a_search_survives_a_closed_standard_error(wide, monkeypatch):
    closed = io.StringIO()
    closed.close()
    monkeypatch.setattr("sys.stderr", closed)
    assert sqlmend.sql(ENDLESS, t=wide, timeout=1).status == "stopped"


def test_other_threads_run_during_a_search(wide):
    turns = 0
    with ThreadPoolExecutor() as pool:
        search = pool.submit(sqlmend.sql, ENDLESS, t=wide, timeout=3)
        while not search.done():
            time.sleep(0.001)
            turns += 1
    assert search.result().status == "stopped"
    # The engine calls back 30 times, which would let this thread in even if it held the GIL.
    assert turns > 100


def test_threads_may_share_a_session(people, rule):
    session = sqlmend.connect()
    session.register("t", people)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda k: len(session.sql(rule, k=k).repairs), [1, 2, 3] * 4)) == [1, 2, 3] * 4


def test_it_works_inside_an_event_loop(people, rule):
    async def both():
        return sqlmend.sql(rule, t=people), await asyncio.to_thread(sqlmend.sql, rule, t=people)

    assert [answer.status for answer in asyncio.run(both())] == ["repaired"] * 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_gets_an_error_and_a_spawned_one_an_answer(people, rule):
    sqlmend.sql(rule, t=people)
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(sqlmend.Error, match="spawn"):
        pool.apply(sqlmend.sql, [rule], {"t": people})
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(sqlmend.sql, [rule], {"t": people}).repairs[0].rows == 4


def test_a_panic_is_an_error(people, rule):
    class Mute:
        """A stream that fails and cannot say why, at which Arrow's reader panics."""

        def __arrow_c_stream__(self, requested_schema=None):
            failing = (1 / 0 for _ in range(1))
            capsule = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int8()}), failing).__arrow_c_stream__()
            address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
                ("PyCapsule_GetPointer", ctypes.pythonapi)
            )(capsule, b"arrow_array_stream")
            # The third member is `get_last_error`.
            (ctypes.c_void_p * 3).from_address(address)[2] = None
            return capsule

    with pytest.raises(sqlmend.Error, match="internal error"):
        sqlmend.sql(rule, t=Mute())
    assert sqlmend.sql(rule, t=people).status == "repaired"


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def raise_keyboard_interrupt():
    raise KeyboardInterrupt


def lose_ctrl_c():
    """As DuckDB does."""
    try:
        press_ctrl_c()
    except KeyboardInterrupt:
        raise RuntimeError("Query interrupted") from None


@pytest.mark.parametrize("interrupt", [press_ctrl_c, raise_keyboard_interrupt, lose_ctrl_c])
def test_ctrl_c_while_a_stream_is_read_is_no_error(people, rule, interrupt):
    batch = pa.RecordBatch.from_pandas(people)

    def batches():
        yield batch
        interrupt()

    session = sqlmend.connect()
    session.register("t", people)
    with pytest.raises(KeyboardInterrupt):
        session.register("t", pa.RecordBatchReader.from_batches(batch.schema, batches()))
    assert session.sql(rule).repairs[0].rows == 4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_while_another_thread_is_in_a_call_does_not_hang(people, rule):
    session = sqlmend.connect()
    session.register("t", people)
    answer = session.sql(rule)
    is_inside, may_leave = threading.Event(), threading.Event()

    class Slow:
        def __arrow_c_stream__(self, requested_schema=None):
            is_inside.set()
            may_leave.wait()
            return pa.table({"x": [1]}).__arrow_c_stream__()

    def child():
        for call in (lambda: session.sql(rule), lambda: session.register("u", people), answer.repairs[0].result):
            with pytest.raises(sqlmend.Error, match="spawn"):
                call()
        assert "gpa" in answer.to_html() and "gpa" in repr(answer)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(session.register, "slow", Slow())
        is_inside.wait()
        process.start()
        may_leave.set()
    process.join(60)
    assert process.exitcode == 0
