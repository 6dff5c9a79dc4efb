"""Read angles in degrees, minutes and seconds, with or without a hemisphere."""

from __future__ import annotations

import re

_HEMISPHERES = {
    word: letter
    for letter, words in {
        "N": "n north norte nord",
        "S": "s south sur sul sud süd",
        "E": "e l east este leste est ost",
        "W": "w west oeste ouest",
        "O": "o",
    }.items()
    for word in words.split()
}
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+]?) ?{_NUMBER}(?:(?: ?[°d:] ?|[ -]){_NUMBER}(?:(?: ?['m:] ?|[ -]){_NUMBER} ?(?:\"|''?)?| ?')?| ?°)?",
    re.ASCII,
)
_MARKS = str.maketrans("º˚\u2032\u2019\u2018\xb4`\u2033\u201d\u201c\u2212\u2013", "°°'''''\"\"\"--")
# What is left of a degree, minute or second sign that went through the wrong code page.
LOST_SIGN = "(?:[?\ufffd\x1a]{1,3}|o(?=\\d)|ï¿½|[ÂÃ]\u201a?Â?[°º]|[øř¡∞*]|\u252c\u2591|â€[²³™\x9d]?)"


def with_signs_restored(cell: str) -> str:
    """Put back the signs of an angle, where its hemisphere or its minutes show that it is one."""
    if not re.search(rf"\d ?{LOST_SIGN}", cell):
        return cell
    has_minutes = re.search(rf"\d ?{LOST_SIGN} ?\d[\d.,]* ?(?:'|{LOST_SIGN})", cell)
    # "9?25 E" may have lost a degree sign, a decimal mark or a digit.
    has_hemisphere = re.search(rf"^[NSEWO].*\d ?{LOST_SIGN}$|\d ?{LOST_SIGN} ?[NSEWOL]", cell, re.IGNORECASE)
    if not (has_minutes or has_hemisphere):
        return cell
    text = re.sub(rf"^(\D*[\d.,]+) ?{LOST_SIGN}", r"\1°", cell)
    return re.sub(rf"(?<=\d) ?(?!°){LOST_SIGN}", " ", text)


def hemisphere(word: str) -> str:
    """Return N, S, E or W for a word or letter, O where it may be east or west, and otherwise nothing."""
    return _HEMISPHERES.get(word.casefold(), "")


def read_angle(cell: str) -> tuple[float, str] | None:
    """Return an angle's degrees with the sign as typed, and its hemisphere. None if the cell is no angle."""
    text = " ".join(with_signs_restored(cell[:80]).translate(_MARKS).split())
    # In 52d50m04s the last letter stands for seconds, not for south.
    text = re.sub(r"(m ?[\d.,]+)s", r"\1", text)
    parts = re.fullmatch(r"([^\W\d]*) ?(.*?) ?([^\W\d]*)", text)
    if not parts or (parts[1] and parts[3]) or not (match := _ANGLE.fullmatch(parts[2])):
        return None
    word = parts[1] or parts[3]
    values = [float(part.replace(",", ".")) for part in match.groups()[1:] if part]
    if (word and not hemisphere(word)) or any(value > 60 for value in values[1:]) or any(v % 1 for v in values[:-1]):
        return None
    degrees = sum(value / 60**power for power, value in enumerate(values))
    return -degrees if match[1] == "-" else degrees, hemisphere(word)


def split_pair(cell: str) -> tuple[str, str] | None:
    """Split a cell that holds both coordinates."""
    text = " ".join(cell[:160].strip("()[] ").split())
    for pattern in (r" ?[;/] ?", ", ", r"(?<=[NSEWO]),? ?(?=[-\d])", r",? (?=[NSEWO] ?\d)", " ", ","):
        parts = re.split(pattern, text)
        if len(parts) == 2 and all(re.search(r"\d", part) for part in parts):
            return parts[0], parts[1]
    return None
