"""Let a plan wait for a kernel that another process is compiling for it, and not compile that a second time."""

import threading

from numba.core import event

# It is clear while the other process is at work.
feeder_search_is_ready = threading.Event()
feeder_search_is_ready.set()


def wait_for_feeder_search() -> None:
    """The wait counts as compilation, so no time limit runs meanwhile."""
    if not feeder_search_is_ready.is_set():
        with event.trigger_event("numba:compile"):
            feeder_search_is_ready.wait()
