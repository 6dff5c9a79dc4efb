"""Let Ctrl-C end a search as its time limit would, so that the best tree so far is kept."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_has_answer, _requested = threading.Event(), threading.Event()


@contextmanager
def stopping_gently() -> Iterator[None]:
    """Within this, the first Ctrl-C after a search has an answer stops searches. Any other raises as usual."""

    def on_interrupt(number: int, frame: object) -> None:
        if _requested.is_set() or not _has_answer.is_set():
            raise KeyboardInterrupt
        _requested.set()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _has_answer.clear()
    before = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        _requested.clear()


def has_answer() -> None:
    """Note that a search now has something to return."""
    _has_answer.set()


def request() -> None:
    """Stop searches as Ctrl-C would, from any thread."""
    _requested.set()


def withdraw() -> None:
    _requested.clear()


def is_requested() -> bool:
    return _requested.is_set()
