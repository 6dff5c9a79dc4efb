"""Keep finished cases in the output folder, so that a stopped sweep resumes."""

from __future__ import annotations

import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.project import Project
from windplan.project.fields import is_in_memory
from windplan.sweeping.tasks import Outcome

JOURNAL = "unfinished-sweep.jsonl"
_HEADER = b'{"windplan": "the finished cases of a stopped sweep", "format": 1}\n'


class Journal:
    """One line for each finished case, under its fingerprint. A line that a kill cut short is passed over."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self._digests: dict[object, str] = {}
        self._version = next((installed.version for installed in distributions(name="windplan")), None)
        self._outcomes: dict[str, Outcome] = {}
        with self._explaining():
            text = self._path.read_bytes() if os.path.lexists(self._path) else _HEADER
        if text and not text.startswith(_HEADER):
            raise InputError(f"{self._path} was not written by windplan. Move it, or choose another folder with --out.")
        for line in text.splitlines()[1:]:
            with suppress(ValueError, TypeError):
                fingerprint, fields = json.loads(line)
                self._outcomes[fingerprint] = Outcome(**fields)

    def fingerprint(self, project: Project, sample: int | None) -> str:
        """Return text that changes with the settings, the content of the input files, the sample and the version."""
        content = self._version, sample, self._content(project.settings, project.folder)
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

    def _content(self, value: Any, folder: Path, key: str = "") -> Any:
        if is_in_memory(value):
            if id(value) not in self._digests:
                self._digests[id(value)] = _frame_digest(value)
            return self._digests[id(value)]
        if key in ("file", "elevation", "within", "rose", "turbine", "speed") and isinstance(value, str):
            path = folder / Path(value).expanduser()
            if path not in self._digests:
                self._digests[path] = _file_digest(path)
            return value, self._digests[path]
        if hasattr(value, "model_fields_set") or isinstance(value, Mapping):
            return {name: self._content(item, folder, name) for name, item in dict(value).items()}
        return [self._content(item, folder, key) for item in value] if isinstance(value, list) else value

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot keep the finished cases ({error.strerror}). "
                "Make room, or choose another folder with --out."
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
    frame = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
    return hashlib.sha256(f"{frame.crs}{frame.to_wkb(hex=True).to_csv()}".encode(errors="replace")).hexdigest()
