"""Where instances come from: STP files, folders of them, and seeded random graphs."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

import pcst
from windplan.errors import InputError

MOST_RANDOM_NODES = 3000
_SUFFIXES = (".stp", ".stp.gz")


def read_instance(path: Path) -> pcst.Instance:
    try:
        return pcst.read_stp(path)
    except pcst.StpError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error}). Give the path of an STP file.") from None


def rooted_at(instance: pcst.Instance, root: int | None, name: object) -> pcst.Instance:
    """Return the instance with `root`, counted from 1, in place of its own. None changes nothing."""
    if root is None:
        return instance
    if not 1 <= root <= len(instance.penalties):
        raise InputError(f"{name}: there is no node {root}. Give a root from 1 to {len(instance.penalties)}.")
    return pcst.Instance(instance.edges, instance.costs, instance.penalties, root - 1)


def random_instance(node_count: int, seed: int, cost_scale: float = 1, penalty_scale: float = 1) -> pcst.Instance:
    """Return a complete, unrooted graph whose costs and penalties are uniform from 0 to their scales."""
    if not 1 <= node_count <= MOST_RANDOM_NODES:
        raise InputError(f"--random is {node_count}. Give from 1 to {MOST_RANDOM_NODES} nodes: the graph is complete.")
    for flag, scale in (("--cost-scale", cost_scale), ("--penalty-scale", penalty_scale)):
        if not 0 <= scale <= 1e100:
            raise InputError(f"{flag} is {scale}. Give a number from 0 to 1e100.")
    rng = np.random.default_rng(seed)
    edges = np.column_stack(np.triu_indices(node_count, 1))
    return pcst.Instance(edges, cost_scale * rng.random(len(edges)), penalty_scale * rng.random(node_count), None)


def stp_files(paths: Iterable[Path]) -> list[Path]:
    """Return the files given, and the STP files at any depth of the folders given, each once and in a stable order."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            named = (file for file in path.rglob("*") if file.name.lower().endswith(_SUFFIXES))
            found = sorted(file for file in named if not file.is_dir())
        if not found:
            raise InputError(f"{path} holds no .stp or .stp.gz file. Give another folder, or name the files.")
        for file in found:
            files.setdefault(file.parent.resolve() / file.name, file)
    return list(files.values())


def instance_name(path: Path) -> str:
    """Return a file's name without .stp and .gz."""
    for suffix in (".gz", ".stp"):
        if path.suffix.lower() == suffix:
            path = path.with_suffix("")
    return path.name
