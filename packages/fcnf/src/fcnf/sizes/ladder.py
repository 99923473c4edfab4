"""Plain arcs on which any amount costs what the cheapest single option would ask for it.

That cost is a run of pieces, each the line of one option. Parallel arcs give it, as far as no two options together
beat one. Each further piece is a rung in series: a cheap arc that holds what the smaller option holds, beside an
unlimited one that charges the difference to the larger. So a flow that is a tree stays one.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

_MOST_COMBINATIONS = 1000
_TIE = 1e-12


class Option(NamedTuple):
    capacity: float
    fixed_cost: float
    unit_cost: float


class Ladder(NamedTuple):
    """Options are given by their positions."""

    parallel: list[int]
    """The last of them is unlimited."""
    further: list[int]
    """The option that each rung steps up to."""


class _Piece(NamedTuple):
    option: int
    start: float
    end: float


def ladder_of(options: Sequence[Option], most: float) -> Ladder:
    """Exact for amounts up to `most`, which must be above zero and within the largest capacity."""
    pieces = list(_pieces(options, most))
    count = next(count for count in range(len(pieces), 0, -1) if _stand_alone(options, pieces[:count], most))
    chosen = [piece.option for piece in pieces]
    return Ladder(chosen[:count], chosen[count:])


def _pieces(options: Sequence[Option], most: float) -> Iterator[_Piece]:
    """In exact arithmetic, since two lines are compared at the very point where they cross."""
    lines = [(Fraction(option.fixed_cost), Fraction(option.unit_cost)) for option in options]
    start = Fraction(0)
    while True:
        roomy = [each for each, option in enumerate(options) if option.capacity > start]
        best = min(roomy, key=lambda k: (lines[k][0] + lines[k][1] * start, lines[k][1], -options[k].capacity))
        fixed, unit = lines[best]
        crossings = {k: (lines[k][0] - fixed) / (unit - lines[k][1]) for k in roomy if lines[k][1] < unit}
        ends: list[Fraction | float] = [at for k, at in crossings.items() if at < options[k].capacity]
        end = min([options[best].capacity, most, *ends])
        yield _Piece(best, float(start), float(end))
        if end >= most:
            return
        start = Fraction(end)


def _stand_alone(options: Sequence[Option], pieces: list[_Piece], most: float) -> bool:
    """Whether no combination of these pieces' options costs less than the pieces do, if the last goes on to `most`."""
    pieces = [*pieces[:-1], pieces[-1]._replace(end=most)]
    last = options[pieces[-1].option]._replace(capacity=math.inf)
    arcs = sorted([*(options[piece.option] for piece in pieces[:-1]), last], key=lambda arc: arc.unit_cost)
    # The last piece alone is no dearer than any combination that has its fixed cost, unless that has cheaper units.
    enough = last.fixed_cost if last.unit_cost == arcs[0].unit_cost else math.inf
    combinations = _combinations(arcs, [], enough)
    if any(_undercuts(some, options, pieces) for some in islice(combinations, _MOST_COMBINATIONS)):
        return False
    return next(combinations, None) is None


def _combinations(arcs: list[Option], chosen: list[Option], enough: float) -> Iterator[list[Option]]:
    """Those whose fixed costs come to less than `enough`."""
    for position, arc in enumerate(arcs):
        if arc.fixed_cost < enough:
            yield [*chosen, arc]
            yield from _combinations(arcs[position + 1 :], [*chosen, arc], enough - arc.fixed_cost)


def _undercuts(arcs: list[Option], options: Sequence[Option], pieces: list[_Piece]) -> bool:
    """The arcs fill in the order of their unit costs. While one fills, their cost is a line, like a piece's."""
    filled, paid = 0.0, sum(arc.fixed_cost for arc in arcs)
    for arc in arcs:
        for option, start, end in pieces:
            low, high = max(start, filled), min(end, filled + arc.capacity)
            if low < high:
                _, fixed, unit = options[option]
                saving, slope = fixed - (paid - arc.unit_cost * filled), unit - arc.unit_cost
                if saving + slope * (high if slope > 0 else low) > _TIE * (fixed + abs(unit) * low):
                    return True
        if math.isinf(arc.capacity):
            break
        filled, paid = filled + arc.capacity, paid + arc.unit_cost * arc.capacity
    return False
