"""The text of an STP file: how it is unpacked and decoded, and how a fault in it is located."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path
from typing import NamedTuple

MOST_BYTES = 256 * 2**20

_GZIP_MAGIC = b"\x1f\x8b"
_COMMENT = re.compile(r"#[^\n]*")


class StpError(ValueError):
    """An STP file cannot be read. The message names the file, and the line where one is at fault."""


class Source(NamedTuple):
    """A file's text, with plain line feeds and no comments."""

    path: Path
    text: str

    def fault(self, offset: int, cause: str) -> StpError:
        """Return the error for the line that holds `offset`."""
        line = self.text.count("\n", 0, offset) + 1
        return StpError(f"{self.path}, line {line}: {cause}")

    def quote(self, offset: int) -> str:
        """Return the start of the line at `offset`, fit to be shown in a message."""
        line = " ".join(self.text[offset : offset + 200].partition("\n")[0].split())
        return '"' + "".join(c if c.isprintable() else "?" for c in line[:50]) + "..." * (len(line) > 50) + '"'


def read_source(path: Path) -> Source:
    """Return the text of a plain or gzipped file, whatever its name."""
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP_MAGIC) and len(content) <= MOST_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise StpError(f"{path}: the gzip data is damaged or cut short. Copy or pack the file again.") from None
    if len(content) > MOST_BYTES:
        raise StpError(f"{path}: it holds more than {MOST_BYTES // 2**20} MiB of text. Give a smaller instance.")
    text = content.decode(_encoding(content), "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Source(path, _COMMENT.sub("", text) if "#" in text else text)


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # A file starts in ASCII, so a zero byte gives away UTF-16 that has no mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content.find(0, 0, 2), "utf-8-sig")
