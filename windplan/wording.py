"""How figures, lists and names read in messages, summaries and file names."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

COMPILING = "Compiling (only the first run after installing does this)"
COST_LABELS = {
    "network": "Network cost",
    "roads": "Road cost",
    "grid": "Grid connection",
    "penalty": "Value forgone",
    "losses": "Losses",
    "wakes": "Wakes",
}


def money(amount: float, currency: str) -> str:
    """Return an amount in whole units or, where it is small, with cents or three digits."""
    digits = 0
    if 0 < abs(amount) < 100:
        digits = max(2, 2 - math.floor(math.log10(abs(amount))))
    # A half goes away from zero, as on the map's page and in a spreadsheet.
    rounded = round(math.nextafter(amount, 2 * amount), digits)
    return f"{rounded + 0.0:,.{digits}f} {currency}".strip()


def money_digits(amounts: Iterable[float | None]) -> int:
    """Return how many decimals tell some amounts apart in a table: none, unless the unit of money is very large."""
    largest = max((abs(amount) for amount in amounts if amount is not None and math.isfinite(amount)), default=0)
    return max(0, 3 - math.floor(math.log10(largest))) if largest else 0


def listing(items: Sequence[object], most: int = 5) -> str:
    """Join items as in a sentence, cutting a long list short."""
    words = [str(item) for item in items[:most]] + ([f"{len(items) - most} more"] if len(items) > most else [])
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 feeder" or "3 feeders"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def short_name(file: str) -> str:
    """Return a file's name without its endings, as a legend shows it."""
    return re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}\b", "", file) or file


def unique_name(name: str, taken: Collection[str]) -> str:
    """Return a name, with a number after it if it is taken."""
    return next(each for each in (name, *(f"{name}-{n + 2}" for n in range(len(taken)))) if each not in taken)


def file_name(text: str) -> str:
    """Return a name that any file system takes as one plain file or folder."""
    name = "-".join(re.findall(r"\w+", text.lower()))[:60].strip("-") or "plan"
    return f"{name}-plan" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name) else name
