"""Split STP text into its counts and its rows of numbers, which numpy reads many lines at a time."""

import io
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from pcst.stp_text import Source, StpError

MOST_NODES = 10_000_000
MOST_EDGES = 20_000_000

MAGIC = "33D32945"
_FORMS = {"e": "E node node cost", "t": "T node", "tp": "TP node penalty"}
_LIMITS = {"nodes": MOST_NODES, "edges": MOST_EDGES, "terminals": MOST_NODES + 1, "root": MOST_NODES}
_KEYWORDS = {"graph": ("nodes", "edges", "e"), "terminals": ("terminals", "root", "rootp", "t", "tp")}

_FLAGS = re.ASCII | re.IGNORECASE
_LINE = re.compile(r"\S[^\n]*", _FLAGS)
_END = re.compile(r"^[ \t]*+(?:end[ \t]*+$|(section)[ \t])", _FLAGS | re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*+section[ \t]", _FLAGS | re.MULTILINE)
# Runs are bounded, since the matcher keeps a record of each repeat.
_RUNS = {keyword: re.compile(rf"(?:\s*+{keyword}[ \t][^\n]*+){{1,10000}}", _FLAGS) for keyword in _FORMS}


class Stated(NamedTuple):
    """A number on a line of its own, such as `Nodes 12`, and where that line starts."""

    value: int
    offset: int


@dataclass
class Rows:
    """The numbers of all lines with one keyword, as runs of consecutive lines."""

    source: Source
    form: str
    runs: list[tuple[int, FloatArray]] = field(default_factory=list)

    def values(self) -> FloatArray:
        return np.concatenate([np.empty((0, self.form.count(" "))), *(values for _, values in self.runs)])

    def offset(self, row: int) -> int:
        """Return where a row's line starts."""
        ends = np.cumsum([len(values) for _, values in self.runs])
        run = int(np.searchsorted(ends, row, side="right"))
        start, values = self.runs[run]
        return next(islice(_LINE.finditer(self.source.text, start), row - ends[run] + len(values), None)).start()

    def fault(self, row: int, cause: str) -> StpError:
        offset = self.offset(row)
        return self.source.fault(offset, f"{self.source.quote(offset)} {cause}")

    def add(self, start: int, end: int) -> None:
        try:
            self.runs.append((start, self._numbers(self.source.text[start:end])))
        except ValueError:
            for line in _LINE.finditer(self.source.text, start, end):
                try:
                    self._numbers(line[0])
                except ValueError:
                    raise self.malformed(line.start()) from None
            raise self.malformed(start) from None

    def malformed(self, offset: int) -> StpError:
        return self.source.fault(offset, f'cannot read {self.source.quote(offset)}. Write it as "{self.form}".')

    def _numbers(self, lines: str) -> FloatArray:
        row = np.dtype([("keyword", "S2"), ("numbers", np.float64, (self.form.count(" "),))])
        return np.loadtxt(io.StringIO(lines), row, comments=None, ndmin=1)["numbers"]


class Contents(NamedTuple):
    """What the Graph and Terminals sections hold, by keyword in lower case. `RootP` counts as `Root`."""

    stated: dict[str, Stated]
    rows: dict[str, Rows]


def read_sections(source: Source) -> Contents:
    """Return the contents of the Graph and Terminals sections, and skip all others."""
    contents = Contents({}, {keyword: Rows(source, form) for keyword, form in _FORMS.items()})
    seen: set[str] = set()
    position = 0
    while line := _LINE.search(source.text, position):
        words = _words(line)
        if words[0] == "eof":
            if more := _SECTION.search(source.text, line.end()):
                raise source.fault(more.start(), "a section follows EOF. Keep one instance in a file.")
            break
        if words[0] == "section" and len(words) > 1:
            if words[1] in seen:
                raise source.fault(line.start(), f"SECTION {words[1].title()} comes twice. Keep one of them.")
            seen |= {words[1]} & _KEYWORDS.keys()
            position = _read_section(source, words[1], line, contents) if words[1] in seen else _skip(source, line)
        elif words[0] == MAGIC.lower() and not position:
            position = line.end()
        else:
            cure = "Check the END above it." if seen else "Is this an STP file?"
            raise source.fault(line.start(), f"found {source.quote(line.start())} where a SECTION should start. {cure}")
    for name in _KEYWORDS:
        if name not in seen:
            raise source.fault(position, f"the file ends with no SECTION {name.title()}. Is it cut short?")
    return contents


def _words(line: re.Match[str]) -> list[str]:
    return line[0].lower().split(maxsplit=2) or [""]


def _cut_short(source: Source, heading: re.Match[str]) -> StpError:
    cause = f"the file ends inside {source.quote(heading.start())}, with no END. Is it cut short?"
    return source.fault(len(source.text.rstrip()), cause)


def _skip(source: Source, heading: re.Match[str]) -> int:
    end = _END.search(source.text, heading.end())
    if end is None:
        raise _cut_short(source, heading)
    if end[1]:
        raise source.fault(end.start(), f"a section starts inside {source.quote(heading.start())}. Put END before it.")
    return end.end()


def _read_section(source: Source, name: str, heading: re.Match[str], contents: Contents) -> int:
    """Add a section's lines to `contents`, and return where it ends."""
    position = heading.end()
    while line := _LINE.search(source.text, position):
        keyword, position = _words(line)[0], line.end()
        if keyword == "end":
            for count in _KEYWORDS[name]:
                if count in ("nodes", "edges", "terminals") and count not in contents.stated:
                    raise source.fault(line.start(), f'the section has no line "{count.title()} N". Add it.')
            return position
        if keyword in ("a", "aa", "arcs"):
            raise source.fault(line.start(), 'directed arcs are not supported. Give edges, as "E node node cost".')
        if keyword not in _KEYWORDS[name]:
            cause = f"{source.quote(line.start())} does not belong in SECTION {name.title()}."
            raise source.fault(line.start(), f"{cause} Remove it, or close the section with END before it.")
        if keyword not in _RUNS:
            _read_number(source, line, contents.stated)
        elif run := _RUNS[keyword].match(source.text, line.start()):
            position = run.end()
            contents.rows[keyword].add(line.start(), position)
        else:
            raise contents.rows[keyword].malformed(line.start())
    raise _cut_short(source, heading)


def _read_number(source: Source, line: re.Match[str], stated: dict[str, Stated]) -> None:
    words, quoted = _words(line), source.quote(line.start())
    keyword = words[0].removesuffix("p")
    if len(words) != 2 or not re.fullmatch(r"[0-9]+", words[1]):
        raise source.fault(line.start(), f"cannot read {quoted}. Give one whole number, 0 or more.")
    if keyword in stated:
        raise source.fault(line.start(), f"{quoted} is the second {keyword.title()} line. Keep one of them.")
    if (value := float(words[1])) > _LIMITS[keyword]:
        raise source.fault(line.start(), f"{quoted} is beyond the limit. Give at most {_LIMITS[keyword]:,}.")
    stated[keyword] = Stated(int(value), line.start())
