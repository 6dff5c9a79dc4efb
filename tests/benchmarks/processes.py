"""Measure whole processes, and print figures as Markdown."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
EXAMPLE = Path(__file__).resolve().parents[2] / "sites" / "farm.toml"
WINDPLAN = [sys.executable, "-m", "windplan"]


class Usage(NamedTuple):
    seconds: float
    memory_gb: float


def measure(command, *, first_run=False):
    """Run a command to its end. A first run starts with nothing compiled."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as log:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if first_run else {})
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()}")
    return Usage(seconds, usage.ru_maxrss / 2**20)


def quickest(command, times=3):
    return min(measure(command) for _ in range(times))


def run_plan(*arguments):
    """Run `windplan plan`, and return its usage and its summary."""
    with tempfile.TemporaryDirectory() as out:
        usage = measure([*WINDPLAN, "plan", *arguments, "--out", out])
        return usage, json.loads(Path(out, "summary.json").read_text(encoding="utf-8"))


def print_table(titles, rows):
    for row in (titles, ["---"] * len(titles), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def plain_example(folder):
    """Write the example without its roads and grid, and with one substation. Return the project file."""
    sys.path.insert(0, str(EXAMPLE.parents[1]))
    from tests.farms import example_without_works

    return example_without_works().save(Path(folder, "plain.toml"))
