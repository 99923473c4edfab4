"""Names, numbers and yes or no, as people type them into cells."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real

from fcnf.formats.source import DecimalMark

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_PLAIN = re.compile(r"-?(?:[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_LIKE_THOUSANDS = re.compile(r"(?m)^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
_CURRENCY = re.compile(r"[$€£¥₹₩₽₺₪]|\b(?:eur|usd|gbp|chf|kr|zł|kč)\b")
_INFINITE = ("inf", "+inf", "infinity", "infinite", "unlimited", "∞")
_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "✓", "✔", "ja", "wahr", "oui", "vrai", "si", "sí", "verdadero")
_NO = ("no", "n", "false", "f", "0", "0.0", "-", "nein", "nee", "falsch", "non", "faux", "falso")


def _spelling(point: str, groups: str) -> re.Pattern[str]:
    """Thousands come in threes, or as in India in twos before the last three."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+|[1-9][0-9]?(?:[{groups}][0-9]{{2}})+[{groups}][0-9]{{3}}"
    return re.compile(rf"([+-]?)(?=[{point}]?[0-9])({grouped}|[0-9]*)(?:[{point}]([0-9]*))?(e[+-]?[0-9]+)?")


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"point": _spelling(".", ", '’"), "comma": _spelling(",", ". '’")}


class CellError(ValueError):
    """The cause alone. The table adds the place."""


class Uncomputed(str):
    """A formula whose value was never stored in its workbook."""


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def name_in(cell: object) -> str:
    """Text with its spacing and accents in one form, so that names that look the same are the same."""
    _require_computed(cell)
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def flag_in(cell: object) -> bool:
    _require_computed(cell)
    word = unicodedata.normalize("NFKC", str(cell)).strip().casefold().removesuffix(".")
    if word not in _YES + _NO:
        raise CellError(f"{_quoted(cell)} is neither yes nor no")
    return word in _YES


def readings(cell: object) -> dict[DecimalMark, float]:
    """The number in the cell under each decimal mark that makes it one."""
    if isinstance(cell, str):
        if _PLAIN.fullmatch(cell):
            return {"point": float(cell)} if "." in cell else dict.fromkeys(_SPELLINGS, float(cell))
        return _spelt(cell)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and cell == cell:
        return dict.fromkeys(_SPELLINGS, float(str(cell)))  # by way of text, since a huge integer overflows float()
    return {}


def _spelt(cell: str) -> dict[DecimalMark, float]:
    text = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-")
    text = re.sub(r"^([+-]) +", r"\1", _CURRENCY.sub("", text, count=1).strip())
    if text in _INFINITE:
        return dict.fromkeys(_SPELLINGS, math.inf)
    found: dict[DecimalMark, float] = {}
    for mark, spelling in _SPELLINGS.items():
        if parts := spelling.fullmatch(text):
            sign, whole, fraction, exponent = parts.groups("")
            found[mark] = float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
    return found


def plain_numbers(column: Sequence[object], blank: float) -> list[float] | None:
    """A shortcut for a column of text that a program wrote, with decimal points beyond doubt. None for any other."""
    try:
        text = "\n".join(column)  # type: ignore[arg-type]
        if text.encode().translate(None, b"0123456789.-+eE\n") or text.count("\n") >= len(column):
            return None
        if (doubtful := len(_LIKE_THOUSANDS.findall(text))) and doubtful == text.count("."):
            return None
        return [float(cell) if cell else blank for cell in text.split("\n")]
    except (TypeError, ValueError):
        return None


def evident_marks(cells: Iterable[object]) -> set[DecimalMark]:
    """The decimal marks of the cells that can be read in only one way."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}


def require_one_currency(cells: Iterable[object]) -> None:
    signs = set(_CURRENCY.findall(" ".join(cell for cell in cells if isinstance(cell, str)).casefold()))
    if len(signs) > 1:
        raise CellError(f"amounts are in several currencies ({', '.join(sorted(signs))}); convert them to one")


def number_in(cell: object, mark: DecimalMark | None) -> float:
    """Without a `mark`, only a number that means the same under both is accepted."""
    _require_computed(cell)
    found = readings(cell)
    if not found:
        has_unit = re.fullmatch(r"[-0-9.,]+ ?[^\s0-9.,]+", str(cell).strip())
        raise CellError(f"{_quoted(cell)} is not a number" + ("; put units in the header only" if has_unit else ""))
    if mark is not None and mark in found:
        return found[mark]
    if len(set(found.values())) > 1:
        raise CellError(
            f"{_quoted(cell)} could be {found['point']:.12g} or {found['comma']:.12g}; "
            "say which with --decimal point or --decimal comma"
        )
    return next(iter(found.values()))


def _require_computed(cell: object) -> None:
    if isinstance(cell, Uncomputed):
        raise CellError(
            f"the formula {_quoted(cell)} has no stored value; open the workbook in a spreadsheet and save it"
        )


def _quoted(cell: object) -> str:
    return repr(str(cell).strip()[:40])
