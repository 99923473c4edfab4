"""Names, numbers and yes or no, as people type them into cells."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real

from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.units import CURRENCY, currency_of

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_PLAIN = re.compile(r"-?(?:[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_CURRENCY = re.compile(rf"^([-+(]? *)({CURRENCY})(?![^\W\d]) *|(?<![^\W\d]) *({CURRENCY})( *[-)]?)$")
_DASHES = str.maketrans("−–—‐‑", "-----")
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


def is_dash(cell: object) -> bool:
    """How accounts show a zero, and how people show that there is nothing to say."""
    return isinstance(cell, str) and cell.translate(_DASHES).strip() in ("-", "--")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def name_in(cell: object) -> str:
    """Text with its spacing and accents in one form, so that names that look the same are the same."""
    _require_computed(cell)
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def are_names(cells: Sequence[object]) -> bool:
    """Whether each cell is text that `name_in` would leave as it is."""
    if not set(map(type, cells)) <= {str}:
        return False
    text = "|".join(("", *cells, ""))  # type: ignore[arg-type]
    is_spaced_oddly = not text.isprintable() or any(odd in text for odd in (" |", "| ", "  ") if " " in text)
    return not is_spaced_oddly and unicodedata.is_normalized("NFC", text)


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
    if _has_raised_digit(cell):
        return {}
    text, currency = _without_currency(cell)
    if currency and text in ("-", "--", "-??"):
        return dict.fromkeys(_SPELLINGS, 0.0)
    text = re.sub(r"(?<=[0-9])([.,])--?$", r"\g<1>00", text)  # 1.200,- is a price with no cents
    # Accounts put a negative number in brackets, or its sign last.
    text = re.sub(r"^\( *([0-9.,][^()]*?) *\)$|^([0-9.,].*?) *-$", r"-\1\2", text)
    text = re.sub(r"^([+-]) +", r"\1", text)
    if text in _INFINITE:
        return dict.fromkeys(_SPELLINGS, math.inf)
    found: dict[DecimalMark, float] = {}
    for mark, spelling in _SPELLINGS.items():
        if parts := spelling.fullmatch(text):
            sign, whole, fraction, exponent = parts.groups("")
            found[mark] = float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
    return found


def _has_raised_digit(cell: str) -> bool:
    """Such as the last of 10³ or of 500¹, which is a power or a footnote."""
    return not cell.isascii() and any(unicodedata.category(letter) == "No" for letter in cell)


def _without_currency(cell: str) -> tuple[str, str | None]:
    text = unicodedata.normalize("NFKC", cell).casefold().translate(_DASHES).strip()
    if (found := _CURRENCY.search(text)) is None:
        return text, None
    rest = text[: found.start()] + (found[1] or found[4] or "") + text[found.end() :]
    return rest.strip(), currency_of(found[2] or found[3])


def evident_marks(cells: Iterable[object]) -> set[DecimalMark]:
    """The decimal marks of the cells that can be read in only one way."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}


def currencies_in(cells: Iterable[object]) -> set[str]:
    shapes = {re.sub("[0-9]+", "0", cell) for cell in cells if isinstance(cell, str)}
    return {currency for _, currency in map(_without_currency, shapes) if currency}


def number_in(cell: object, mark: DecimalMark | None) -> float:
    """Without a `mark`, only a number that means the same under both is accepted."""
    _require_computed(cell)
    found = readings(cell)
    if not found:
        if _has_raised_digit(str(cell)):
            raise CellError(f"{_quoted(cell)} is not a number; write out a power or a fraction, and drop a footnote")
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
