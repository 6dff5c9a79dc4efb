"""Which windplan this is. Cases that were planned by different code must not be mixed."""

import hashlib
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

import pcst


@cache
def code_version() -> str:
    """Return the version's number and a digest of the source, as two clones with one number may differ."""
    digest = hashlib.sha256()
    for home in (Path(__file__).parents[1], Path(pcst.__file__).parent):
        # The example's files lie elsewhere in a clone than once installed, and git on Windows changes line ends.
        sources = {path.relative_to(home).parts: path for path in home.rglob("*.py")}
        for parts in sorted(sources):
            if parts[0] != "example":
                digest.update(sources[parts].read_bytes().replace(b"\r\n", b"\n"))
    number = next((installed.version for installed in distributions(name="windplan")), "0")
    return f"{number}+{digest.hexdigest()[:8]}"
