"""What a table seems to say that the plan would not heed. It is refused where that is likely, and noted otherwise."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations

from fcnf.errors import InputError, note
from fcnf.formats.tables import cells
from fcnf.formats.tables.headers import FURTHER_RESULTS, Vocabulary, folded, kind_of
from fcnf.formats.tables.table import Table
from fcnf.formats.tables.units import Measure, Unit
from fcnf.geography import FEATURE
from fcnf.limits import key_of

_SAMPLE_ROWS = 1000
_UNHEEDED = {
    r"effici|^eff$|^eta$|loss(es)?\b|loss[a-z]|leak|verlust|wirkungsgrad|^gain|yield|multiplier|shrink|spoil|evapor|"
    r"^retention|^conversion": "all that enters an arc or a node leaves it",
    r"^(bandwidth|[ps] nom( max)?|max utili[sz]ation)$|derat(e|ing)\b|availability": "only a capacity limits flow",
    r"revenue|profit|margin|prize|subsid|discount|^tax|^(toll|fee|rate|duty)s?$": "only the columns of costs are paid",
    r"^(is ?)?(active|enabled|disabled|in ?service|available|closed|included?|excluded?|allowed|forbidden|blocked)$": (
        "every row counts, so delete those that should not, or set their force to closed"
    ),
    r"^(must ?build|forced|mandatory|required)$": "to force a row, write open in a column force",
    r"^(commodity|product|period|scenario|time ?step)$": "products and periods belong in a table of --amounts",
    r"^(direction|dir ?flag|reversed?|reversible)$": "an arc runs from its from to its to, unless it is two_way",
    r"^(min|max|minimum|maximum|lower|upper|lb|ub)$": "limits are called min_flow and capacity",
}


def note_unheeded(
    subject: str, vocabulary: Vocabulary, title: str, holds_numbers: bool, present: Collection[str]
) -> None:
    """For a column of the user's that holds something, if it seems to count. `subject` is what the note calls it."""
    why = _unheeded(vocabulary, title, holds_numbers, present)
    if why or (holds_numbers and vocabulary.resembled(title, holds_numbers)):
        note(f"{subject} is kept, but plays no part in the plan" + (f": {why}" if why else ""))


def _unheeded(vocabulary: Vocabulary, title: str, holds_numbers: bool, present: Collection[str]) -> str | None:
    """Why a column of the user's does not do what its title suggests, if it suggests anything."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", title[:200]).casefold()))
    if choice := vocabulary.misspelt_optional(title, present):
        return f"if it is meant as {choice}, rename it"
    if vocabulary.kind == "arcs" and holds_numbers:
        if words in ("demand", "supply"):
            return f"{words} belongs to nodes"
        if words == "lanes" and "capacity" in present:
            return "the capacity is that of the whole arc, and not of each lane"
        if words.startswith(("length", "distance")) and not {"unit_cost", "fixed_cost", "sizes"} & set(present):
            return "arcs cost nothing unless they have a unit_cost or a fixed_cost, or a length_m and --sizes"
    return next((why for pattern, why in _UNHEEDED.items() if re.search(pattern, words)), None)


def check_other_columns(table: Table, sides: Collection[str], limited: Collection[str]) -> None:
    """`sides` names the model's side tables, and `limited` has the `key_of` each column that its limits name."""
    vocabulary, present = table.vocabulary, {*table.positions, *sides}
    is_plan = "to_build" in table.header or "to_open" in table.header
    for title, column in table.other.items():
        if title in table.later and vocabulary.specs[table.later[title]].needs in (None, *sides):
            continue  # it counts, or gets a note of its own
        sample = (column[row] for row in range(min(len(column), _SAMPLE_ROWS)))
        filled = [cell for cell in sample if not cells.is_blank(cell)]
        if not filled and not (blank := column.blank()).all():
            filled = [column[int(blank.argmin())]]
        holds_numbers = any(map(is_like_a_number, filled))
        if doubt := vocabulary.doubt(title, holds_numbers, table.positions):
            raise table.header_error(doubt)
        resembled = vocabulary.resembled(title, holds_numbers) if holds_numbers else []
        # In NetworkX a weight is a cost, but beside another cost it may well be a mass.
        if "unit_cost" in resembled and "unit_cost" in table and folded(table.title("unit_cost")).startswith("weight"):
            rivals = f"{table.title('unit_cost')!r} and {title!r}"
            raise table.header_error(f"the columns {rivals} could both be unit_cost; rename one")
        if key_of(title) in limited or (is_plan and title in FURTHER_RESULTS):
            continue
        if filled and FEATURE not in table.header:  # `build` has had its use of the customers' columns
            note_unheeded(f"{table.grid.place}: the column {title!r}", vocabulary, title, holds_numbers, present)


def is_like_a_number(cell: object) -> bool:
    """With its unit, too, as in `12 MW`."""
    is_measure = isinstance(cell, str) and re.fullmatch(r"\W{0,3}[0-9][0-9., ]*[^0-9]{0,12}", cell)
    return bool(is_measure or isinstance(cell, cells.Uncomputed) or cells.readings(cell))


def units_in(table: Table, currencies: Mapping[tuple[Table, str], str]) -> list[tuple[str, str, str]]:
    measures = (column for column in table.positions if kind_of(column) not in (None, "length"))
    filled = (column for column in measures if not table[column].blank().all())
    return [(name, table.title(name), table.unit(name) or currencies.get((table, name), "")) for name in filled]


def check_units(place: str, units: Iterable[tuple[str, str, str]]) -> None:
    """Each is a column, its title and its unit. Those that differ by a known factor, or in currency, are refused."""
    amounts: dict[str, Unit] = {}
    costs: dict[str, Unit] = {}
    for column, title, text in units:
        is_shown = folded(text) in folded(title) and (folded(text) or text in title)
        label = repr(title) if is_shown else f"{title!r} in {text}"
        (amounts if kind_of(column) == "amount" else costs)[label] = Unit.of(text)
    _require_alike(place, {label: unit.amount for label, unit in amounts.items() if unit.amount}, same_base=False)
    named = {(unit.amount or unit.above, unit.below): label for label, unit in amounts.items() if unit.above}
    if len(named) > 1:
        note(f"{' and '.join(named.values())} name different units, but their numbers are not converted")

    label, flow = next(((label, unit.amount) for label, unit in amounts.items() if unit.amount), ("", None))
    money = {}
    for title, unit in costs.items():
        per, measure = unit.per_amount, unit.money or Measure("", 1.0)
        factor = flow.size / per.size if flow and per and flow.base == per.base else 1.0
        if not math.isclose(measure.size * factor, 1) and factor != 1:
            raise _mismatch(place, title, label)
        if unit.money:
            money[title] = Measure(measure.base, measure.size * factor)
    _require_alike(place, money, same_base=True)
    scaled = [title for title, measure in money.items() if not math.isclose(measure.size, 1)]
    if scaled and (bare := [title for title in costs if title not in money]):
        note(f"{bare[0]} names no currency, and is taken to be on the same scale as {scaled[0]}")


def _require_alike(place: str, measures: Mapping[str, Measure], same_base: bool) -> None:
    for (first, one), (second, other) in combinations(measures.items(), 2):
        are_comparable = one.base == other.base or (same_base and not (one.base and other.base))
        is_sign_of_many = {one.base, other.base} & {"$", "kr", "¥"} and not {one.base, other.base} & {"€", "£"}
        if are_comparable or (same_base and is_sign_of_many):
            if not math.isclose(one.size, other.size):
                raise _mismatch(place, first, second)
        elif same_base:
            raise _mismatch(place, first, second)


def _mismatch(place: str, first: str, second: str) -> InputError:
    return InputError(f"{place}: {first} and {second} are in different units, which fcnf does not convert; use one")
