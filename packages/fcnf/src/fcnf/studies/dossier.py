"""All that a finished study has to tell."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fcnf.studies.accounts import Accounts, Figures
from fcnf.studies.file import StudyFile
from fcnf.studies.surveying import Survey
from fcnf.studies.sweeps import Variant
from fcnf.wording import number


@dataclass(frozen=True, eq=False)
class Dossier:
    """The summary, the tables and the report are made from it."""

    file: StudyFile
    survey: Survey
    accounts: Accounts
    bound: float
    is_optimal: bool
    variants: list[Variant]

    @cached_property
    def figures(self) -> Figures:
        return self.accounts.figures(self.bound)

    @property
    def sweeps(self) -> dict[str, list[Variant]]:
        return by_key(self.variants)

    @property
    def candidates(self) -> int:
        """How many customers there are, connected or not."""
        return int(np.count_nonzero(self.accounts.district.sites.demand))

    @cached_property
    def demand_decimals(self) -> int:
        """How many decimals a demand is shown with: none if all are whole, and otherwise enough for a usual one."""
        demands = (demand := self.accounts.district.sites.demand)[demand > 0]
        return 0 if (demands % 1 == 0).all() else max(1, 1 - math.floor(math.log10(np.median(demands))))

    def unit(self, pattern: str) -> str:
        """Fills in a unit such as `{money}/{energy}`. One that the study does not name is left out."""
        text = pattern.format(**self.file.terms.units).strip().removesuffix("/")
        return f"per {text[1:]}" if text.startswith("/") else text

    def amount(self, value: float, pattern: str, decimals: int = 0) -> str:
        return f"{rounded(value, decimals)} {self.unit(pattern)}".strip()


def by_key(variants: list[Variant]) -> dict[str, list[Variant]]:
    return {key: [each for each in variants if each.key == key] for key in dict.fromkeys(v.key for v in variants)}


def rounded(value: float, decimals: int | None = 0) -> str:
    """With None for `decimals`, a number keeps the digits that it was given with."""
    if value == math.inf:
        return "unlimited"
    return number(value) if decimals is None else f"{value:z,.{decimals}f}"
