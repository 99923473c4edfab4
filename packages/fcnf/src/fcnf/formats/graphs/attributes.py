"""What the attributes of a graph's nodes or edges mean. They are named as columns are, and may be saved as text."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from fcnf.errors import InputError, note
from fcnf.formats.tables.cells import CellError, flag_in, is_blank, number_in
from fcnf.formats.tables.doubts import is_like_a_number, note_unheeded
from fcnf.formats.tables.headers import Claim, Vocabulary, kind_of
from fcnf.formats.tables.values import could_be
from fcnf.limits import key_of
from fcnf.model.cases import product_priced_by

Attributes: TypeAlias = dict[Any, Any]

_SAMPLES = 100


class Meanings:
    def __init__(
        self,
        vocabulary: Vocabulary,
        rows: Sequence[Attributes],
        sides: Collection[str],
        limited: Collection[str],
        has_amounts: bool,
    ) -> None:
        """`sides` names the model's side tables, and `limited` has the `key_of` each attribute that its limits name."""
        self._limited = limited
        self._vocabulary, self._specs, self._rows, self._sides = vocabulary, vocabulary.specs, rows, sides
        self._samples: dict[Any, list[object]] = {}
        for row in rows:
            for name, value in row.items():
                if has_amounts and product_priced_by(name):
                    continue  # the model reads these among the user's own
                if not is_blank(value) and len(samples := self._samples.setdefault(name, [])) < _SAMPLES:
                    samples.append(value)
        claims = {name: claim for name in self._samples if (claim := self._claim(name))}
        self.claims = {name: claim for name, claim in claims.items() if self._counts(name, claims)}
        """The attributes that count, by name."""
        for name in self._samples:
            if name not in self.claims and not (
                (claim := vocabulary.claim(name)) and vocabulary.is_later(claim.column)
            ):
                self._check_other(name)

    def units(self) -> list[tuple[str, str, str]]:
        measures = (item for item in self.claims.items() if kind_of(item[1].column) not in (None, "length"))
        return [(claim.column, name, claim.unit) for name, claim in measures]

    def keywords(self, place: str, row: Attributes) -> Attributes:
        """For `add_node` or `add_arc`."""
        known: Attributes = {}
        other: Attributes = {}
        for name, value in row.items():
            if name not in self.claims:
                if name not in self._specs or self._vocabulary.is_later(name):
                    other[name] = value
            elif not is_blank(value):
                column = self.claims[name].column
                try:
                    value = typed(value, self._specs[column].blank)
                except CellError as error:
                    raise InputError(f"{place}, attribute {name!r}: {error}") from None
                if column in known and known[column] != value:
                    raise InputError(f"{place}: its weight and its unit_cost differ; keep one")
                known[column] = value
                if self._specs[column].needs not in (None, *self._sides):
                    other[name] = row[name]  # see `Columns.is_also_carried`
        return known | {"other": other}

    def _claim(self, name: object) -> Claim | None:
        claim = self._vocabulary.claim(name)
        if claim is None or claim.misfit or claim.column not in self._specs:
            return None
        if self._vocabulary.is_later(claim.column):
            return claim if self._is_ours(name, claim.column) else None
        if name in (claim.column, "weight"):
            return Claim(claim.column, -1)
        is_flag = isinstance(self._specs[claim.column].blank, bool)
        if not kind_of(claim.column) and not is_flag and not all(map(is_like_a_number, self._samples[name])):
            return None  # a position is only for pictures, and no reason to refuse a graph
        return claim

    def _is_ours(self, name: object, column: str) -> bool:
        """As in a CSV file, a column that the first format lacked counts only if every value is valid for it."""
        spec = self._specs[column]
        if spec.needs in self._sides:
            return True
        is_valid = could_be((row.get(name) for row in self._rows), spec)
        if spec.needs is None and not is_valid:
            subject = f"the attribute {name!r} of the {self._vocabulary.kind}"
            note(f"{subject} is kept, but plays no part in the plan: not all of its values are valid for {column}")
        return is_valid and (spec.needs is None or name == column)

    def _counts(self, name: object, claims: Mapping[Any, Claim]) -> bool:
        """NetworkX's `weight` stands beside `unit_cost`. Of other names for one column, the nearest to ours counts."""
        column, rank = claims[name].column, claims[name].rank
        ranks = {rival: claim.rank for rival, claim in claims.items() if claim.column == column}
        best = [rival for rival in ranks if ranks[rival] == min(ranks.values())]
        if name in best[1:] and rank >= 0 and column not in ("x", "y"):
            kind = self._vocabulary.kind
            raise InputError(f"the attributes {best[0]!r} and {name!r} of the {kind} could both be {column}; keep one")
        return name == best[0] or rank < 0

    def _check_other(self, name: object) -> None:
        vocabulary, title = self._vocabulary, str(name)
        present = {*(claim.column for claim in self.claims.values()), *self._sides}
        holds_numbers = any(isinstance(value, bool) or is_like_a_number(value) for value in self._samples[name])
        resembled = vocabulary.resembled(title, holds_numbers)
        if missing := [column for column in resembled if column not in present]:
            misfit = claim.misfit if (claim := vocabulary.claim(title)) else None
            raise InputError(
                f"the attribute {name!r} of the {vocabulary.kind} {misfit or 'is not a known one'}, but looks like "
                f"{' or '.join(missing)}; rename it, or set that one too to show that it is something else"
            )
        if key_of(name) not in self._limited:
            note_unheeded(f"the attribute {name!r} of the {vocabulary.kind}", vocabulary, title, holds_numbers, present)


def typed(value: object, default: object) -> object:
    """Text as a value of the default's type. OSMnx, DOT and untyped GraphML save every attribute as text."""
    if not isinstance(value, str) or default is None:
        return value
    if len(text := value.strip()) > 1 and text[0] == text[-1] == '"':  # DOT's quotes
        text = text[1:-1]
    if isinstance(default, bool):
        return flag_in(text)
    with suppress(ValueError):
        return float(text)
    return number_in(text, None)
