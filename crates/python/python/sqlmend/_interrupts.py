"""Sees to it that Ctrl-C reaches the caller, as a `KeyboardInterrupt`."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType


def _is_in_event_loop() -> bool:
    try:
        sys.modules["asyncio"].get_running_loop()
    except (KeyError, RuntimeError):
        return False
    return True


@contextlib.contextmanager
def hearing_ctrl_c() -> Iterator[None]:
    """Raises what the handler of Ctrl-C raised, even where another library has made an error of its own of that."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    # An event loop's handler only cancels a task, which would wait for the call to end.
    react = signal.default_int_handler if _is_in_event_loop() else handler
    raised: list[BaseException] = []

    def hear(number: int, frame: FrameType | None) -> None:
        try:
            react(number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            raise

    try:
        signal.signal(signal.SIGINT, hear)
        yield
    except Exception:
        if raised:
            raise raised[0] from None
        raise
    finally:
        # A handler may have put another in its place.
        if signal.getsignal(signal.SIGINT) is hear:
            signal.signal(signal.SIGINT, handler)
