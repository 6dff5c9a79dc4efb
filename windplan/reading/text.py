"""Turn a file's bytes into text, whatever program saved it."""

from __future__ import annotations

import codecs
import re
import unicodedata

from windplan.errors import InputError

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


def decode_text(data: bytes, encoding: str | None, name: str) -> tuple[str, str]:
    """Return the text of the file called `name`, and the encoding it was read in.

    A byte-order mark overrides `encoding`. Any result that does not begin with "utf" was named or is a guess.
    """
    chosen = next((codec for mark, codec in _MARKS if data.startswith(mark)), None) or encoding or _detect(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f'{name}: "{chosen}" is not a known encoding. Write it as in encoding = "cp1252".') from None
    except ValueError:
        raise InputError(f"{name} is not text in {chosen}. Save it as UTF-8, or name its `encoding`.") from None
    return text.lstrip("\ufeff"), chosen.removesuffix("-sig")


def _detect(data: bytes) -> str:
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    # Statistical detectors go wrong on a table with a few accents, so the Western code pages are tried first.
    oddness = {codec: _oddness(text) for codec in _WESTERN if (text := _decoded(data, codec)) is not None}
    best = min(oddness, key=oddness.__getitem__)
    if oddness[best] < 0.1:
        return best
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
