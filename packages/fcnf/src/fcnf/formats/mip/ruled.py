"""A model that no plain network can express, as the lines of an MPS file."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from fcnf.lowering import Lowering
from fcnf_core import Budget
from fcnf_core.problem.cases import Amounts
from fcnf_layers.bounds.mip.program import Numbers
from fcnf_layers.bounds.mip.resolution import USUAL_TOLERANCE, Resolution
from fcnf_layers.rules.formulation import Formulation
from fcnf_layers.rules.lanes import Lanes
from fcnf_layers.rules.ways import Reach, Scope


def lines_of(lowering: Lowering) -> Iterator[str]:
    """`x3` is the flow on arc 3 and `y3` its copies. After them, `r` is its reverse and `_2` the second size.

    With products and periods, `p2` is the second product and `t2` the second period.
    """
    problem = lowering.problem
    lowering.require_balance()
    with lowering.naming_faults():
        program = Formulation(Reach(problem, Budget()), Scope.whole(problem), Resolution(1.0, USUAL_TOLERANCE))
    rows = [f"r{row + 1}" for row in range(len(program.row_lower))]
    for row, limit in zip(program.limit_rows, program.reach.rules.limits, strict=True):
        rows[row] += "_" + re.sub("[^A-Za-z0-9]+", "_", limit.name)[:40]
    return _lines(program, rows, _column_names(program, lowering))


def _column_names(program: Formulation, lowering: Lowering) -> list[str]:
    ways, names = program.ways, [f"c{column + 1}" for column in range(len(program.cost))]
    is_own = lowering.problem is lowering.by_row
    sizes = (lowering.size_rows[size] if is_own and size >= 0 else size for size in ways.size)
    endings = [
        f"{link + 1}{'r' * bool(sign < 0)}" + (f"_{size + 1}" if size >= 0 else "")
        for link, sign, size in zip(ways.link, ways.sign, sizes, strict=True)
    ]
    lanes, rows, cases = program.lanes, program.amounts, program.problem.cases

    def name(word: str, columns: Numbers, labels: Iterable[object]) -> None:
        for column, label in zip(columns.tolist(), labels, strict=True):
            if column >= 0:
                names[column] = f"{word}{label}"

    def in_cases(items: Iterable[object], owner: Lanes | Amounts) -> Iterable[object]:
        each = zip(items, owner.product.tolist(), owner.period.tolist(), strict=True)
        return items if cases is None else (f"{item}p{product + 1}t{period + 1}" for item, product, period in each)

    nodes = range(1, program.problem.nodes + 1)
    for period, (load, through) in enumerate(zip(program.load, program.through, strict=True)):
        when = "" if cases is None else f"t{period + 1}"
        name("x", load, (ending + when for ending in endings))
        name("through", through, (f"{node}{when}" for node in nodes))
    if cases is not None:
        steps = (f"{link + 1}{'r' * bool(sign < 0)}" for link, sign in zip(lanes.link, lanes.sign, strict=True))
        name("x", program.flow, in_cases(steps, lanes))
    name("y", program.build, endings)
    for word in ("given", "unmet"):
        name(word, getattr(program, word), in_cases((rows.node + 1).tolist(), rows))
    for word in ("skip", "open"):
        name(word, getattr(program, word), nodes)
    return names


def _lines(program: Formulation, rows: list[str], names: list[str]) -> Iterator[str]:
    sides = list(zip(rows, program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    yield from ("NAME fcnf", "ROWS", " N cost")
    for row, least, most in sides:
        yield f" {'E' if least == most else 'L' if most < math.inf else 'G' if least > -math.inf else 'N'} {row}"
    yield "COLUMNS"
    starts, entries, values = program.by_column()

    def entries_of(columns: list[int]) -> Iterator[str]:
        for column in columns:
            yield f" {names[column]} cost {program.cost[column]}"
            own = range(starts[column], starts[column + 1])
            yield from (f" {names[column]} {rows[entries[at]]} {values[at]}" for at in own if values[at])

    yield from entries_of(np.delete(np.arange(len(names)), program.opening).tolist())
    yield from (" MARKER 'MARKER' 'INTORG'", *entries_of(program.opening.tolist()), " MARKER 'MARKER' 'INTEND'", "RHS")
    for row, least, most in sides:
        if math.isfinite(side := most if most < math.inf else least) and side:
            yield f" rhs {row} {side}"
    yield "RANGES"
    yield from (f" range {row} {most - least}" for row, least, most in sides if 0 < most - least < math.inf)
    yield "BOUNDS"
    yield from (f" UP bound {name} {most}" for name, most in zip(names, program.upper, strict=True))
    yield from (
        f" LO bound {names[at]} {least}" for at, least in zip(program.opening, program.lower, strict=True) if least
    )
    yield "ENDATA"
