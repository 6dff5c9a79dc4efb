"""What the library logs as a warning while a command runs."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def notices() -> Iterator[None]:
    """Within `progress`, print logged warnings at once, where a mere step would be passed over."""
    from windplan.cli.terminal import printable

    def is_step(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            print(printable(record.getMessage()), file=sys.stderr)
        return record.levelno < logging.WARNING

    with ExitStack() as stack:
        for handler in logging.getLogger("windplan").handlers:
            handler.addFilter(is_step)
            stack.callback(handler.removeFilter, is_step)
        yield
