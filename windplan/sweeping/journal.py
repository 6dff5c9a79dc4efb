"""Keep finished cases in the output folder, so that a stopped sweep resumes."""

from __future__ import annotations

import glob
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.project import Project
from windplan.project.fields import is_in_memory, is_plain_table, table_bytes
from windplan.project.inputs import path_of, sources_of
from windplan.project.project import plain_settings
from windplan.sweeping.tasks import Outcome
from windplan.sweeping.version import code_version

JOURNAL = "unfinished-sweep.jsonl"
_HEADER = b'{"windplan": "the finished cases of a stopped sweep", "format": 1}\n'


class Journal:
    """One line for each finished case, under its fingerprint. A line that a kill cut short is passed over."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self._digests: dict[object, str] = {}
        self._outcomes: dict[str, Outcome] = {}
        with self._explaining():
            text = self._path.read_bytes() if os.path.lexists(self._path) else _HEADER
        if text and not text.startswith(_HEADER):
            raise InputError(f"{self._path} was not written by windplan. Move it, or choose another output folder.")
        for line in text.splitlines()[1:]:
            with suppress(ValueError, TypeError):
                fingerprint, fields = json.loads(line)
                self._outcomes[fingerprint] = Outcome(**fields)

    def fingerprint(self, project: Project, sample: int | None) -> str:
        """Return text that changes with the settings, the content of the input files, the sample and the version."""
        digests = [self._digest(source, project) for source in sources_of(project.settings)]
        content = code_version(), sample, plain_settings(project.settings), digests
        return hashlib.sha256(repr(content).encode()).hexdigest()

    def find(self, fingerprint: str) -> Outcome | None:
        return self._outcomes.get(fingerprint)

    def add(self, fingerprint: str, outcome: Outcome) -> None:
        with self._explaining():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                # The line break comes first, to end a line that was cut short.
                start = b"\n" if file.tell() else _HEADER
                file.write(start + json.dumps([fingerprint, outcome._asdict()]).encode())

    def remove(self) -> None:
        with self._explaining():
            self._path.unlink(missing_ok=True)

    def _digest(self, source: Any, project: Project) -> str:
        if is_in_memory(source):
            if id(source) not in self._digests:
                self._digests[id(source)] = _frame_digest(source)
            return self._digests[id(source)]
        path = path_of(source, project.folder)
        if path not in self._digests:
            self._digests[path] = _file_digest(path)
        return self._digests[path]

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot keep the finished cases ({error.strerror}). "
                "Make room, or choose another output folder."
            ) from None


def _file_digest(path: Path) -> str:
    """Cover all of a layer that is a folder, and the files beside one that is not, such as a shapefile's table."""
    parts = path.rglob("*") if path.is_dir() else path.parent.glob(f"{glob.escape(path.stem)}.*")
    digest = hashlib.sha256()
    for part in sorted({path, *parts}):
        if part.suffix != ".toml":
            with suppress(OSError), part.open("rb") as file:
                digest.update(os.fsencode(part.name) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _frame_digest(source: Any) -> str:
    import geopandas as gpd

    if hasattr(source, "adjacency"):
        return hashlib.sha256(repr([*source.nodes(data=True), *source.edges(data=True)]).encode()).hexdigest()
    if is_plain_table(source):
        return hashlib.sha256(table_bytes(source)).hexdigest()
    frame = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
    return hashlib.sha256(f"{frame.crs}{frame.to_wkb(hex=True).to_csv()}".encode(errors="replace")).hexdigest()
