"""A file that `[wind]` names."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.project.yaml_nodes import Node
from windplan.reading.file_sizes import check_size
from windplan.reading.staging import existing_path
from windplan.reading.tables.windio import open_yaml
from windplan.reading.text import decode_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
YAML_SUFFIXES = (".yaml", ".yml")
# Enough for a resource grid of two million points, or decades of a mast's records.
MOST_WIND_BYTES = 500_000_000


@dataclass(frozen=True)
class File:
    """A rose's or a turbine's file, and what the planner should know of how it was read."""

    path: Path
    key: str
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def find(cls, source: Any, key: str, folder: Path, suffixes: tuple[str, ...]) -> File:
        """Return the file that the setting `key` names."""
        if not isinstance(source, str) or Path(source).suffix.lower() not in suffixes:
            raise InputError(f"{key} must be the path of a file that ends in one of: {', '.join(suffixes)}.")
        return cls(existing_path(source, key, folder), key)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def warn(self, message: str) -> None:
        if (warning := f"{self.name}: {message}") not in self.warnings:
            self.warnings.append(warning)

    def data(self) -> bytes:
        try:
            check_size(self.name, self.path.stat().st_size, MOST_WIND_BYTES)
            return self.path.read_bytes()
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}. Check {self.key}.") from None

    def lines(self) -> list[str]:
        """Return the lines of text, blank ones too."""
        text = decode_text(self.data(), None, self.name)[0]
        return text.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n").split("\n")

    def document(self) -> Node:
        return open_yaml(self.path)
