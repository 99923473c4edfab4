"""What the title of a column means."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

ARC_RESULTS = ("flow", "utilisation", "to_build", "fixed_paid", "variable_paid")
NODE_RESULTS = ("supply_used", "unmet", "throughput", "to_open")

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# "Fixed cost (per km)" is not a fixed cost.
_PER_LENGTH = re.compile(r"(?i)(/|\bper\b)\s*(k?m|mi|ft|foot|mile|(kilo)?met(er|re))\b")
_ALIKE = 0.8
_TELLING_WORDS = {
    "cost": ("unit_cost", "fixed_cost", "unmet_cost"),
    "price": ("unit_cost", "fixed_cost", "unmet_cost"),
    "fixed": ("fixed_cost",),
    "capex": ("fixed_cost",),
    "invest": ("fixed_cost",),
    "opex": ("unit_cost",),
    "tariff": ("unit_cost",),
    "capa": ("capacity",),
    "limit": ("capacity",),
    "supply": ("supply",),
    "demand": ("demand",),
}


def folded(title: object) -> str:
    """Without letter case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(title)).casefold()))


def unit_in(title: str) -> str | None:
    """The `MW` of `Capacity (MW)`."""
    return (found[1] or found[2] or "").strip() if (found := _BRACKETS.search(title)) else None


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table. Synonyms are written folded, with spaces between them."""

    kind: str
    sheet_names: str
    required: tuple[str, ...]
    synonyms: Mapping[str, str]

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {word: column for column, words in self.synonyms.items() for word in (folded(column), *words.split())}

    def column_of(self, title: object) -> str | None:
        if not isinstance(title, str) or len(title) > 200 or _PER_LENGTH.search(title):
            return None
        return self._columns.get(folded(title)) or self._columns.get(folded(_BRACKETS.sub("", title)))

    def resembled(self, title: str, holds_numbers: bool) -> list[str]:
        """The columns that an unknown title may have been meant for."""
        word = folded(_BRACKETS.sub("", title))[:60]
        if word in map(folded, ARC_RESULTS + NODE_RESULTS):
            return []
        optional = [column for column in self.synonyms if column not in self.required and len(column) > 1]
        alike = [column for column in optional if _is_near(word, folded(column))]
        if alike or not holds_numbers:
            return alike
        alike = [column for synonym, column in self._columns.items() if len(synonym) > 5 and _is_near(word, synonym)]
        alike += [column for part, columns in _TELLING_WORDS.items() if part in word for column in columns]
        return [column for column in optional if column in alike]

    def doubt(self, title: str, holds_numbers: bool, present: Collection[str]) -> str | None:
        """Why an unknown column cannot safely be passed over, if it cannot."""
        if not (missing := [column for column in self.resembled(title, holds_numbers) if column not in present]):
            return None
        return (
            f"{title!r} is not a known column, but looks like {' or '.join(missing)}; rename it, "
            f"or add an empty column {' and '.join(missing)} to show that it is something else"
        )


def _is_near(word: str, known: str) -> bool:
    is_shuffled = sorted(word) == sorted(known) and word[:1] == known[:1]
    return is_shuffled or SequenceMatcher(None, word, known).ratio() >= _ALIKE


_ENDS = {
    "from": "source tail origin start src fromnode nodefrom sourcenode startnode tailnode fromid",
    "to": "target head destination end dest dst sink tonode nodeto targetnode endnode headnode toid",
}
_CAPACITY = "cap maxcapacity maximumcapacity capacitymax maxflow maximumflow upperbound"
_FIXED_COST = "fixedcosts fixcost costfixed fixed fixedcharge openingcost setupcost buildcost"
_UNIT_COST = "unitcosts costunit costperunit perunitcost variablecost variablecosts costvariable varcost weight"

ARCS = Vocabulary(
    "arcs",
    "arcs arc edges links pipes lines",
    ("from", "to"),
    {
        **_ENDS,
        "capacity": _CAPACITY,
        "unit_cost": _UNIT_COST,
        "fixed_cost": _FIXED_COST,
        "min_flow": "minimumflow flowmin lowerbound capacitymin mincapacity",
        "two_way": "bidirectional undirected bothways",
        "built": "existing alreadybuilt",
    },
)
NODES = Vocabulary(
    "nodes",
    "nodes node vertices sites places",
    ("name",),
    {
        "name": "node nodename id nodeid site place location label",
        "supply": "supplies",
        "demand": "demands",
        "capacity": _CAPACITY,
        "fixed_cost": _FIXED_COST,
        "unmet_cost": "unmetdemandcost unservedcost shortagecost penalty",
        "x": "lon lng longitude easting",
        "y": "lat latitude northing",
    },
)
FLOWS = Vocabulary(
    "flows",
    f"flows flow plan {ARCS.sheet_names}",
    ("from", "to", "flow"),
    {**_ENDS, "flow": "amount quantity", "capacity": _CAPACITY, "unit_cost": _UNIT_COST, "fixed_cost": _FIXED_COST},
)
