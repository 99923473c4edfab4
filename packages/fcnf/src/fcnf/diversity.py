"""Diversity as a user gives it: the name of a formula, or a table of factors."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

from fcnf.errors import InputError, suggestion
from fcnf_core.problem.diversity import FORMULAS, Diversity

DiversityLike: TypeAlias = Diversity | str | Mapping[float, float] | Iterable[tuple[float, float]]


def diversity_of(given: DiversityLike) -> Diversity:
    """A table is a mapping from counts of customers to factors, or pairs of the two, in any order."""
    if isinstance(given, Diversity):
        return given
    if isinstance(given, str):
        if (name := given.strip().casefold()) not in FORMULAS:
            names = " or ".join(FORMULAS)
            raise InputError(f"diversity must be {names} or a table, not {given!r}{suggestion(name, FORMULAS)}")
        return Diversity(name)
    rows = given.items() if hasattr(given, "items") else given
    try:
        pairs = [(float(count), float(factor)) for count, factor in rows]
        customers, factors = zip(*pairs, strict=True)
    except (TypeError, ValueError):
        raise InputError("diversity must be a name, or pairs of numbers: a count of customers and its factor") from None
    for row, column, cause in faults_in(customers, factors):
        raise InputError(f"diversity, row {row + 1}, {column}: {cause}")
    return Diversity(None, *zip(*sorted(pairs), strict=True))


def faults_in(customers: Sequence[float], factors: Sequence[float]) -> Iterator[tuple[int, str, str]]:
    """The row, the column and the cause of each fault in a table, whose rows may come in any order."""
    for row, (count, factor) in enumerate(zip(customers, factors, strict=True)):
        if not 1 <= count < math.inf:
            yield row, "customers", f"{count:.12g} must be a finite number, and 1 or more"
        if not 0 < factor <= 1:
            yield row, "factor", f"{factor:.12g} must be above 0 and at most 1: it multiplies the sum of the demands"
    order = sorted(range(len(customers)), key=customers.__getitem__)
    for fewer, row in pairwise(order):
        if customers[row] == customers[fewer]:
            yield row, "customers", f"{customers[row]:.12g} has a factor already"
        elif factors[row] > factors[fewer]:
            before = f"{factors[fewer]:.12g} for {customers[fewer]:.12g}"
            yield row, "factor", f"{factors[row]:.12g} is above the {before}, and factors cannot rise"
