"""Instances from and to SteinLib's STP format, with the prizes of the 11th DIMACS Challenge."""

import gzip
from os import PathLike
from pathlib import Path

import numpy as np

from pcst.compiled import FloatArray, IntArray
from pcst.problem import _LARGEST_VALUE, Instance
from pcst.stp_sections import MAGIC, Contents, Rows, read_sections
from pcst.stp_text import Source, read_source


def read_stp(path: str | PathLike[str], *, root: int | None = None) -> Instance:
    """Return the instance in a plain or gzipped STP file. The file's node k has index k - 1.

    `root`, an index, replaces the file's root; with neither, the instance is unrooted. A `T` line makes a node
    required. Raises StpError for a broken file, and OSError for one that cannot be opened.
    """
    source = read_source(Path(path))
    contents = read_sections(source)
    _check_counts(source, contents)
    node_count = contents.stated["nodes"].value
    edges = contents.rows["e"]
    ends, costs = _nodes(edges, 2, node_count), _amounts(edges, "cost")
    penalties = _penalties(contents.rows["t"], contents.rows["tp"], node_count)
    own_root = _root(source, contents)
    return Instance(ends, costs, penalties, own_root if root is None else root)


def write_stp(instance: Instance, path: str | PathLike[str]) -> None:
    """Write a file from which `read_stp` returns the same instance. A name that ends in .gz is gzipped."""
    terminals = [] if instance.root is None else [f"RootP {instance.root + 1}"]
    prized = np.flatnonzero(instance.penalties)
    terminals += [
        f"T {node}" if penalty == np.inf else f"TP {node} {_exact(penalty)}"
        for node, penalty in zip((prized + 1).tolist(), instance.penalties[prized].tolist(), strict=True)
    ]
    edges = zip((instance.edges + 1).tolist(), instance.costs.tolist(), strict=True)
    problem = "Rooted " * (instance.root is not None) + "Prize-Collecting Steiner Problem in Graphs"
    lines = [
        f"{MAGIC} STP File, STP Format Version 1.0",
        f'\nSECTION Comment\nProblem "{problem}"\nEND',
        f"\nSECTION Graph\nNodes {len(instance.penalties)}\nEdges {len(instance.costs)}",
        *(f"E {u} {v} {_exact(cost)}" for (u, v), cost in edges),
        f"END\n\nSECTION Terminals\nTerminals {len(terminals)}",
        *terminals,
        "END\n\nEOF\n",
    ]
    content, path = "\n".join(lines).encode("ascii"), Path(path)
    path.write_bytes(gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content)


def _exact(value: float) -> str:
    return repr(value).removesuffix(".0")


def _check_counts(source: Source, contents: Contents) -> None:
    stated = contents.stated
    if not stated["nodes"].value:
        raise source.fault(stated["nodes"].offset, "the graph has no nodes. Give one at least.")
    found = {keyword: sum(len(values) for _, values in rows.runs) for keyword, rows in contents.rows.items()}
    # Some files count their root line among the terminals, and some do not.
    for keyword, count, spare in (("edges", found["e"], 0), ("terminals", found["t"] + found["tp"], "root" in stated)):
        value, offset = stated[keyword]
        if not count <= value <= count + spare:
            cause = f"{source.quote(offset)}, but the section lists {count}."
            raise source.fault(offset, f"{cause} Correct the count, or restore the lines that are missing.")


def _nodes(rows: Rows, columns: int, node_count: int) -> IntArray:
    """Return the first columns as node indices."""
    numbers = rows.values()[:, :columns]
    valid = (numbers >= 1) & (numbers <= node_count) & (numbers == np.floor(numbers))
    if not valid.all():
        cause = f"names a node that the graph lacks. Give whole numbers from 1 to {node_count}."
        raise rows.fault(int(valid.all(axis=1).argmin()), cause)
    return numbers.astype(np.int64) - 1


def _amounts(rows: Rows, name: str) -> FloatArray:
    """Return the last column as costs or penalties."""
    amounts = rows.values()[:, -1]
    valid = (amounts >= 0) & (amounts <= _LARGEST_VALUE)
    if not valid.all():
        raise rows.fault(int(valid.argmin()), f"has a {name} out of range. Give a number from 0 to {_LARGEST_VALUE:g}.")
    return amounts


def _penalties(required: Rows, prized: Rows, node_count: int) -> FloatArray:
    penalties = np.zeros(node_count)
    for rows, amounts in ((prized, _amounts(prized, "penalty")), (required, np.inf)):
        nodes = _nodes(rows, 1, node_count)[:, 0]
        repeated = np.ones(len(nodes), np.bool_)
        repeated[np.unique(nodes, return_index=True)[1]] = False
        if repeated.any():
            raise rows.fault(int(repeated.argmax()), "repeats a terminal. Keep one line for the node.")
        penalties[nodes] = amounts
    return penalties


def _root(source: Source, contents: Contents) -> int | None:
    if "root" not in contents.stated:
        return None
    (root, offset), node_count = contents.stated["root"], contents.stated["nodes"].value
    if not 1 <= root <= node_count:
        raise source.fault(offset, f"the root {root} is not in the graph. Give a node from 1 to {node_count}.")
    return root - 1
