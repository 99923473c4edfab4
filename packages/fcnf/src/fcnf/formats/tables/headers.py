"""What the title of a column means."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import cached_property, lru_cache

from fcnf.columns import FINITE, NOT_NEGATIVE, Amounts, Arcs, Kind, Limits, Nodes, Periods, Sizes, Spec
from fcnf.formats.tables.units import Unit
from fcnf.geography import SERVED
from fcnf.model.cases import PRODUCT_COST, product_priced_by
from fcnf.plans.given_flow import TRAITS

ARC_RESULTS = ("flow", "utilisation", "to_build", "fixed_paid", "variable_paid")
NODE_RESULTS = ("supply_used", "unmet", "throughput", "to_open")
FURTHER_RESULTS = ("size", "copies", "design_flow", "is_open", SERVED)
"""The results that only some plans have. They are written after the others."""
INPUT = "(input)"
"""Follows the title of a user's column that would otherwise be taken for one of ours."""

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_LONGEST_TITLE = 200
_MOST_WORDS_OF_A_NAME = 4
_ALIKE = 0.8
_PRODUCT_COST = Spec(math.nan, "price", optional=True, needs="amounts")
_TELLING_WORDS = {
    **dict.fromkeys(("cost", "price", "kosten", "preis", "coût", "prix"), ("unit_cost", "fixed_cost", "unmet_cost")),
    "fixed": ("fixed_cost",),
    "capex": ("fixed_cost",),
    "invest": ("fixed_cost",),
    "opex": ("unit_cost",),
    "tariff": ("unit_cost",),
    "weight": ("unit_cost",),
    "freight": ("unit_cost",),
    "capa": ("capacity",),
    "kapazit": ("capacity",),
    "limit": ("capacity",),
    "supply": ("supply",),
    "demand": ("demand",),
}


def folded(title: object) -> str:
    """Without letter case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(title)).casefold()))


@lru_cache(maxsize=256)
def says_one_way(title: str) -> bool:
    return folded(title).removeprefix("is") in ("directed", "oneway", "unidirectional")


def kind_of(column: str) -> Kind | None:
    """A column of one name is of one kind in every table."""
    return "price" if column.startswith(PRODUCT_COST) else _KINDS.get(column)


@dataclass(frozen=True)
class Claim:
    """What a title says that its column is."""

    column: str
    rank: int
    """Of several titles for one column, the lowest counts, and the rest are just the user's columns."""
    unit: str = ""

    @property
    def misfit(self) -> str | None:
        """Why the unit shows that it is something else after all, as "Fixed cost (per km)" is."""
        return Unit.of(self.unit).misfit(kind) if self.unit and (kind := kind_of(self.column)) else None


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table. Synonyms are written folded, with spaces between them."""

    kind: str
    sheet_names: str
    keys: Mapping[str, str]
    """The columns that say which row this is, with their synonyms."""
    specs: Mapping[str, Spec]
    """The columns of values."""
    required_values: tuple[str, ...] = ()
    last_resorts: Mapping[str, str] = field(default_factory=dict)
    """Other tools' words, which may mean something else in a table that has one of ours."""

    @property
    def required(self) -> tuple[str, ...]:
        return (*self.keys, *self.required_values)

    def with_product_costs(self, titles: Iterable[object]) -> "Vocabulary":
        """Also knows those of these titles that are `unit_cost:NAME`, which otherwise might be a cost and its unit."""
        names = filter(None, map(product_priced_by, titles))
        return replace(self, specs={**self.specs, **{PRODUCT_COST + name: _PRODUCT_COST for name in names}})

    def is_optional(self, column: str) -> bool:
        return column in self.specs and self.specs[column].optional

    def is_later(self, column: str) -> bool:
        """Whether the first version of the formats lacked it, so that a table may use its title for something else."""
        return column in self.specs and self.specs[column].version > 1

    @cached_property
    def _columns(self) -> dict[str, str]:
        usual = {column: spec.synonyms for column, spec in self.specs.items() if spec is not _PRODUCT_COST}
        synonyms = {**self.keys, **usual}
        return {word: column for column, words in synonyms.items() for word in (folded(column), *words.split())}

    @cached_property
    def _last_resorts(self) -> dict[str, str]:
        return {word: column for column, words in self.last_resorts.items() for word in words.split()}

    def column_of(self, title: object) -> str | None:
        return claim.column if (claim := self.claim(title)) and not claim.misfit else None

    def claim(self, title: object) -> Claim | None:
        if not isinstance(title, str) or len(title) > _LONGEST_TITLE:
            return None
        if (product := product_priced_by(title)) and PRODUCT_COST + product in self.specs:
            return Claim(PRODUCT_COST + product, 0)
        claim = self._claim(title)
        return None if claim and INPUT in title and self.is_optional(claim.column) else claim

    def _claim(self, title: str) -> Claim | None:
        unit = " ".join(filter(None, ("".join(parts).strip() for parts in _BRACKETS.findall(title))))
        bare = _BRACKETS.sub("", title)
        unit = unit or "".join(sign for sign in bare if sign == "%" or unicodedata.category(sign) == "Sc")
        is_cost = folded(bare) == "weight" and "weight" not in self.specs
        if is_cost and (measure := Unit.of(unit)).above and not measure.money:
            return None  # a mass, and not NetworkX's word for a cost
        if column := self._columns.get(folded(title)):
            return Claim(column, int(folded(title) != folded(column)), unit)
        if column := self._columns.get(folded(bare)):
            return Claim(column, 1, unit)
        if (column := self._columns.get(f"{folded(bare)}perm")) and Unit.of(unit).lengths:
            return Claim(column, 1, unit)
        if column := self._last_resorts.get(folded(bare)):
            return Claim(column, 2, unit)
        return self._claim_before_unit(title)

    def _claim_before_unit(self, title: str) -> Claim | None:
        """As in `Capacity MW`, `fixed_cost_eur` and `Unit cost per t`."""
        for gap in reversed(list(re.finditer(r"[\s_,:]+|(?=/)|(?<=[a-z])(?=[A-Z])", title))[:_MOST_WORDS_OF_A_NAME]):
            column = self._columns.get(folded(title[: gap.start()]))
            if column is None or (kind := kind_of(column)) is None:
                continue
            text = re.sub(r"[()\[\]]", " ", title[gap.end() :])
            unit, claim = Unit.of(text), Claim(column, 2, text.strip())
            is_known = unit.amount if kind == "amount" else unit.money
            if (is_known or (not unit.above and unit.below)) and (unit.is_understood or claim.misfit):
                return claim
        return None

    def resembled(self, title: str, holds_numbers: bool) -> list[str]:
        """The columns that an unknown title may have been meant for."""
        if (claim := self.claim(title)) and self.is_later(claim.column):
            return []
        if claim and kind_of(claim.column) and holds_numbers:
            return [claim.column]
        word = folded(_BRACKETS.sub("", title))[:60]
        if word in map(folded, ARC_RESULTS + NODE_RESULTS) or says_one_way(title) or INPUT in title:
            return []
        usual = [column for column, spec in self.specs.items() if not spec.optional and len(column) > 1]
        alike = [column for column in usual if _is_near(word, folded(column))]
        if alike or not holds_numbers:
            return alike
        alike = [column for synonym, column in self._columns.items() if len(synonym) > 5 and _is_near(word, synonym)]
        alike += [column for part, columns in _TELLING_WORDS.items() if part in word for column in columns]
        return [column for column in usual if column in alike]

    def misspelt_optional(self, title: str, present: Collection[str]) -> str | None:
        word = "" if INPUT in title else folded(_BRACKETS.sub("", title))[:60]
        absent = (name for name, spec in self.specs.items() if spec.optional and not spec.needs and name not in present)
        return next((column for column in absent if _is_near(word, folded(column))), None)

    def doubt(self, title: str, holds_numbers: bool, present: Collection[str]) -> str | None:
        """Why an unknown column cannot safely be passed over, if it cannot."""
        if not (missing := [column for column in self.resembled(title, holds_numbers) if column not in present]):
            return None
        misfit = claim.misfit if (claim := self.claim(title)) else None
        cause, cure = (misfit, "work that out") if misfit else ("is not a known column", "rename it")
        return (
            f"{title!r} {cause}, but looks like {' or '.join(missing)}; {cure}, "
            f"or add an empty column {' and '.join(missing)} to show that it is something else"
        )


def _is_near(word: str, known: str) -> bool:
    is_shuffled = sorted(word) == sorted(known) and word[:1] == known[:1]
    return is_shuffled or SequenceMatcher(None, word, known).ratio() >= _ALIKE


_ENDS = {
    "from": "source tail origin start src fromnode nodefrom sourcenode startnode tailnode fromid",
    "to": "target head destination end dest dst sink tonode nodeto targetnode endnode headnode toid",
}
_OTHER_TOOLS_ENDS = {
    "from": "u fromnodeid sourceid originid startid startnodeid fromname node1 anode initnode bus0 frombus",
    "to": "v tonodeid targetid destinationid endid endnodeid toname node2 bnode termnode bus1 tobus",
}
_NAMES = {"name": "node nodename id nodeid site place location label"}
_OTHER_TOOLS_NODES = {"name": "osmid nodeno nodenumber siteid sitename bus", "x": "xcoord", "y": "ycoord"}
_FLOW = {"flow": Spec(0.0, "amount", synonyms="amount quantity")}
_TRAITS = {trait: replace(Arcs.specs()[trait], checks=()) for trait in TRAITS}
_ROUTES = {"origin": f"from {_ENDS['from']}", "destination": f"to {_ENDS['to']}"}
_CASE = {column: Amounts.specs()[column] for column in ("product", "period")}
_SHIPPED = {
    "amount": Spec(math.nan, "amount", (FINITE, NOT_NEGATIVE), "quantity volume demand"),
    "unmet_cost": Amounts.specs()["unmet_cost"],
    **_CASE,
}
_FACTORS = {
    "customers": Spec(math.nan, synonyms="n count consumers connections numberofcustomers"),
    "factor": Spec(math.nan, synonyms="f diversity diversityfactor simultaneity simultaneityfactor coincidencefactor"),
}
_PLACES = {
    "longitude": "lon long lng londd längengrad longitud",
    "latitude": "lat latdd breitengrad latitud",
    "x": "xcoord xcoordinate pointx easting east rechtswert ostwert",
    "y": "ycoord ycoordinate pointy northing north hochwert nordwert",
    "wkt": "geometry geom thegeom wktgeom wkbgeometry",
}

ARCS = Vocabulary("arcs", "arcs arc edges links pipes lines", _ENDS, Arcs.specs(), (), _OTHER_TOOLS_ENDS)
NODES = Vocabulary("nodes", "nodes node vertices sites places", _NAMES, Nodes.specs(), (), _OTHER_TOOLS_NODES)
FLOWS = Vocabulary("flows", f"flows flow plan {ARCS.sheet_names}", _ENDS, _FLOW | _TRAITS, ("flow",), _OTHER_TOOLS_ENDS)
SIZES = Vocabulary(
    "sizes", "sizes catalogue catalog pipes", {"name": "size"}, Sizes.specs(), ("capacity", "fixed_cost_per_m")
)
FACTORS = Vocabulary("diversity", "diversity", {}, _FACTORS, tuple(_FACTORS))
LIMITS = Vocabulary("limits", "limits", {"name": "limit"}, Limits.specs(), ("per",))
AMOUNTS = Vocabulary("amounts", "amounts", {"node": f"name {_NAMES['name']}"}, Amounts.specs())
SHIPMENTS = Vocabulary("shipments", "amounts shipments", _ROUTES, _SHIPPED, ("amount",))
PERIODS = Vocabulary("periods", "periods", {"period": f"name {Amounts.specs()['period'].synonyms}"}, Periods.specs())
CASE_FLOWS = Vocabulary("flows", "flows", _ENDS, _FLOW | {"arc": Spec(None)} | _CASE, ("flow",))
UNMET = Vocabulary("unmet", "unmet", {"node": ""}, {"unmet": Spec(0.0, "amount")} | _CASE, ("unmet",))
PLACES = Vocabulary("places", "", {}, {column: Spec(math.nan, synonyms=words) for column, words in _PLACES.items()})
VOCABULARIES = (ARCS, NODES, FLOWS, SIZES, FACTORS, LIMITS, AMOUNTS, SHIPMENTS, PERIODS)

_KINDS = {column: spec.kind for vocabulary in VOCABULARIES for column, spec in vocabulary.specs.items()}
