"""Turn a file's bytes into text, whatever program saved it."""

from __future__ import annotations

import codecs
import re
import unicodedata
from typing import NamedTuple

from windplan.errors import InputError
from windplan.wording import listing

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
_USUAL = frozenset(
    "áàâãäåæçéèêëíîïñóôõöøœúùûüßÁÀÂÃÄÅÆÇÉÈÊÍÑÓÔÕÖØÚÜºª°²³€£§«»\u2013\u2014\u2018\u2019\u201c\u201d\xb4\xa0"
)
_OTHERS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949"]
_SAMPLE_BYTES = 200_000
# So many bad bytes are damage. More mean that the encoding is another.
FEW_BYTES = 5
_SOUND_PER_STRAY = 3
_ESCAPED = re.compile("[\udc80-\udcff]")
_REPLACED = re.compile("\ufffd")
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}


class Decoded(NamedTuple):
    """A file's text, its encoding, and the numbers of the lines with bytes that are not of that encoding."""

    text: str
    encoding: str
    spoiled_lines: list[int]

    def remark(self, noun: str) -> str:
        """Say which lines, called by `noun`, hold stray bytes."""
        plural = "s" if len(self.spoiled_lines) > 1 else ""
        return (
            f"there are bytes that are not {self.encoding} text in {noun}{plural} {listing(self.spoiled_lines)}. "
            "Check how the words there are spelt."
        )


def decode_text(data: bytes, encoding: str | None, name: str) -> tuple[str, str]:
    """Return the text of the file called `name`, and the encoding it was read in."""
    decoded = decode(data, encoding, name)
    return decoded.text, decoded.encoding


def decode(data: bytes, encoding: str | None, name: str) -> Decoded:
    """Decode a file. A few stray bytes spoil only themselves: in UTF-8 they are read as Windows-1252.

    A byte-order mark overrides `encoding`. Any result that does not begin with "utf" was named or is a guess.
    """
    chosen = _marked(data) or encoding or _detect(data)
    refusal = f"{name} is not text in {chosen}. Save it as UTF-8, or name its `encoding`."
    try:
        is_utf8 = codecs.lookup(chosen).name.startswith("utf-8")
        text = data.decode(chosen, errors="surrogateescape" if is_utf8 else "replace").lstrip("\ufeff")
    except LookupError:
        raise InputError(f'{name}: "{chosen}" is not a known encoding. Write it as in encoding = "cp1252".') from None
    except ValueError:
        raise InputError(refusal) from None
    stray = _ESCAPED if is_utf8 else _REPLACED
    strays = len(stray.findall(text))
    if not strays:
        return Decoded(text, chosen.removesuffix("-sig"), [])
    if strays > FEW_BYTES and not (is_utf8 and _is_mostly_utf8(text)):
        raise InputError(refusal)
    lines = [number for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1) if stray.search(line)]
    return Decoded(text.translate(_AS_WESTERN), chosen.removesuffix("-sig"), lines)


def overruled_encoding(start: bytes, encoding: str | None) -> str | None:
    """Return the encoding that a file's byte-order mark gives, if `encoding` names another."""
    marked = (_marked(start) or "").removesuffix("-sig")
    if not marked or not encoding:
        return None
    return None if re.sub(r"[-_]", "", encoding.lower()).startswith(marked.replace("-", "")) else marked


def _marked(data: bytes) -> str | None:
    return next((codec for mark, codec in _MARKS if data.startswith(mark)), None)


def _is_mostly_utf8(text: str) -> bool:
    """Tell UTF-8 with escaped stray bytes from a code page, some of whose bytes pass for UTF-8 by chance."""
    runs = re.findall(f"{_ESCAPED.pattern}+", text)
    sound = re.findall("[^\x00-\x7f\udc80-\udcff]", text)
    if len(sound) >= _SOUND_PER_STRAY * sum(map(len, runs)):
        return True
    # Chance hardly ever gives Latin letters alone, as rows pasted from a file in another encoding do.
    is_latin = all(sign in _USUAL or "\xc0" <= sign <= "\u017f" for sign in sound)
    return bool(sound) and is_latin and max(map(len, runs)) <= 2


def _detect(data: bytes) -> str:
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decoded(data, "utf-8") is not None or _is_mostly_utf8(data.decode(errors="surrogateescape")):
        return "utf-8"
    # Statistical detectors go wrong on a table with a few accents, so the Western code pages are tried first.
    oddness = {codec: _oddness(text) for codec in _WESTERN if (text := _decoded(data, codec)) is not None}
    best = min(oddness, key=oddness.__getitem__)
    if oddness[best] < 0.1:
        return best
    western = data.decode("cp1252", errors="ignore")
    undefined = len(data) - len(western)
    accents = sum(not sign.isascii() for sign in western[:_SAMPLE_BYTES])
    if 0 < undefined <= min(FEW_BYTES, accents / _SOUND_PER_STRAY) and _oddness(western) < 0.1:
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=["cp1252", *_OTHERS]).best()
    return match.encoding if match and _decoded(data, match.encoding) is not None else next(iter(oddness))


def _decoded(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return None


def _oddness(text: str) -> float:
    """Return the share of the characters beyond ASCII that a Western European text would not have where they are."""
    text = text[:_SAMPLE_BYTES]
    found = [match.start() for match in re.finditer(r"[^\x00-\x7f]", text)]

    def is_odd(at: int) -> bool:
        before, sign, after = text[at - 1 : at], text[at], text[at + 1 : at + 2]
        in_word = before.isalpha() and after.islower()
        return (
            sign not in _USUAL
            or (before.islower() and sign.isupper())
            or (in_word and unicodedata.category(sign)[0] != "L" and sign not in "\u2019\xb4\xa0")
            or (before.isdigit() and sign.isalpha() and sign not in "ºª")
            or (at >= 2 and not any(other.isascii() for other in text[at - 2 : at]))
        )

    # Rare letters break ties: the ñ of a Mac is the û of DOS.
    return sum(is_odd(at) + 0.05 * (text[at] in "ûùîïëåæ") for at in found) / max(len(found), 1)
