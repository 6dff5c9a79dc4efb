"""Read a project file as editors on any system save it."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from windplan.errors import InputError

MOST_BYTES = 1_000_000
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
# The text, or list of texts, given for a key that takes paths.
_PATHS = re.compile(r'(\b(?:file|within|elevation|rose|turbine|speed)"?\s*=\s*)("[^"\n]*"|\[[^\[\]]*\])')
_CURES = {
    "\u00a0": "Replace its no-break spaces with plain ones.",
    r"[“”„‘’]": "Use straight quotes.",  # noqa: RUF001
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"\\": "Write \\ as / or put the text in single quotes.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*[^\s\d\"'\[{+-]": "Put text in quotes.",
}
_AS_LAYER = "If it is a layer, name it as the file of [sites] or the like."


class NoProjectFileError(InputError):
    """What was given as a project file is something else."""


def is_yaml(source: object) -> bool:
    """Tell whether a source is the path of a YAML file."""
    return isinstance(source, str | Path) and Path(source).suffix.lower() in (".yaml", ".yml")


def read_tables(path: Path) -> dict[str, Any]:
    """Return the unchecked tables of a project file, or of a windIO system."""
    if is_yaml(path):
        from windplan.project.windio_system import system_tables

        return system_tables(path)
    text = toml_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path.name} nests its brackets too deeply. Correct them.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        cure = next((cure for sign, cure in _CURES.items() if re.search(sign, line)), "Correct that place.")
        if path.suffix.lower() not in (".toml", ".txt"):
            raise NoProjectFileError(f"{path.name} is not a TOML project file: {error}. {_AS_LAYER}") from None
        shown = f" The line is: {line:.100}" if line and line.isprintable() else ""
        raise InputError(f"{path.name} is not a TOML project file: {error}. {cure}{shown}") from None


def toml_text(path: Path) -> str:
    """Return the text of a project file, as TOML has to see it."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot read the project file ({cause}). Check the path.") from None
    if len(data) > MOST_BYTES:
        raise NoProjectFileError(f"{path.name} is over 1 MB, so it is no project file. {_AS_LAYER}")
    text = re.sub(r"\r\n?", "\n", utf_text(data, path.name))
    # In a Windows path, \t and \n are a folder's first letters. TOML would read a tab and a line break.
    return _PATHS.sub(lambda found: found[1] + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", found[2]), text)


def utf_text(data: bytes, name: str) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}: line {line} is not in UTF-8. If this is the project file, save it again with the encoding UTF-8."
        ) from None
