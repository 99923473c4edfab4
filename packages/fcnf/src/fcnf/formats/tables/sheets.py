"""A model or a solution as columns of plain values, ready for any kind of table."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from fcnf.columns import ARC_DEFAULTS, NODE_DEFAULTS, Arcs, Nodes, Other
from fcnf.errors import InputError, note
from fcnf.formats.tables.cells import name_in
from fcnf.formats.tables.headers import ARC_RESULTS, NODE_RESULTS, folded
from fcnf.formats.tables.table import unused
from fcnf.model import Model
from fcnf.plans.plan import Plan

Sheet: TypeAlias = dict[str, Sequence[object]]

_LONGEST_NAME = 32_000
_WRITTEN_OUT = ("supply",)
"""In other columns, an empty cell is how infinity is written."""


def sheets_of(subject: Model | Plan) -> tuple[Sheet, Sheet]:
    """The arcs and the nodes. An empty cell is None."""
    model = subject.model if isinstance(subject, Plan) else subject
    nodes, arcs, names = model.nodes, model.arcs, list(map(str, model.nodes.name))
    ends: Sheet = {"from": [names[end] for end in arcs.tail.tolist()], "to": [names[end] for end in arcs.head.tolist()]}
    arc_results, node_results = results_of(subject) if isinstance(subject, Plan) else ({}, {})
    options: Sheet = {} if arcs.option_of is None else {"option_of": arcs.option_of}
    skips = ("skip_cost",) if np.isfinite(nodes.skip_cost).any() else ()
    return (
        _joined(ends | _own_columns(arcs, tuple(ARC_DEFAULTS)) | options, arcs.other, arc_results),
        _joined({"name": names} | _own_columns(nodes, (*NODE_DEFAULTS, *skips)), nodes.other, node_results),
    )


def results_of(solution: Plan) -> tuple[Sheet, Sheet]:
    """The columns that a solution adds to the arcs, and to the nodes."""
    if solution.flow is None or solution.throughput is None:
        raise InputError(f"there is no plan to put in a table: the status is {solution.status}")
    arcs, nodes = solution.model.arcs, solution.model.nodes
    paid = (arcs.fixed_cost * np.asarray(solution.to_build), arcs.unit_cost * np.abs(solution.flow) + 0.0)
    on_arcs = (solution.flow, solution.utilisation, solution.to_build, *paid)
    at_nodes = (
        solution.supply_used,
        solution.unmet,
        solution.throughput,
        (solution.throughput > 0) & (nodes.fixed_cost > 0),
    )
    return (
        {title: _cells(column) for title, column in zip(ARC_RESULTS, on_arcs, strict=True)},
        {title: _cells(column) for title, column in zip(NODE_RESULTS, at_nodes, strict=True)},
    )


def require_tabular(model: Model) -> None:
    """Raises `InputError` if the model's tables would read back as another problem."""
    if model.spare_supply and model.geography is not None:  # layers record it, so the user cannot leave it out
        note("tables cannot record that supply is spare; give --spare-supply when solving them")
    elif model.spare_supply:
        raise InputError(
            "tables cannot record that supply is spare; leave it out, and give --spare-supply when solving"
        )
    seen = set()
    for name in map(str, model.nodes.name) if model.named else ():
        if name in seen:
            raise InputError(f"two nodes would both be called {name!r} in a table")
        if name != name_in(name) or not name or not name.isprintable() or len(name) > _LONGEST_NAME:
            raise InputError(f"a table cannot hold the name {name[:60]!r}: it is empty, oddly spaced or not plain text")
        seen.add(name)
    for group in set(model.arcs.option_of or ()):
        if group is not None and group != name_in(group):
            raise InputError(f"a table cannot hold the option_of {group[:60]!r}: it is oddly spaced or not plain text")


def _own_columns(table: Nodes | Arcs, titles: tuple[str, ...]) -> Sheet:
    return {title: _cells(getattr(table, title), keep_infinity=title in _WRITTEN_OUT) for title in titles}


def _cells(column: object, keep_infinity: bool = False) -> list[object]:
    values = np.asarray(column).tolist()
    return [value if math.isfinite(value) or keep_infinity else None for value in values]


def _joined(own: Sheet, other: Other, results: Sheet) -> Sheet:
    """A column of the user's keeps its title, unless that is one of ours. An earlier plan's results are replaced."""
    sheet, ours = dict(own), set(map(folded, [*own, "option_of", "skip_cost", *results]))
    if all(title in other for title in results):
        other = {title: column for title, column in other.items() if title not in results}
    for title, column in other.items():
        sheet[unused(f"{title} (input)" if folded(title) in ours else str(title), sheet)] = column
    return sheet | results
