"""A model or a solution as columns of plain values, ready for any kind of table."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from fcnf.columns import Columns, Other
from fcnf.errors import InputError
from fcnf.formats.tables.cells import are_names, name_in
from fcnf.formats.tables.headers import (
    ARC_RESULTS,
    ARCS,
    FURTHER_RESULTS,
    INPUT,
    NODE_RESULTS,
    NODES,
    Vocabulary,
    folded,
)
from fcnf.formats.tables.sides import SIDES
from fcnf.formats.tables.table import unused
from fcnf.formats.tables.values import could_be
from fcnf.model import Model
from fcnf.plans.case_tables import case_tables
from fcnf.plans.plan import Plan

Sheet: TypeAlias = dict[str, Sequence[object]]

_LONGEST_NAME = 32_000
_WRITTEN_OUT = ("supply", "max_copies")
"""In other columns, an empty cell is how infinity is written."""


def sheets_of(subject: Model | Plan, is_stamped: bool = True) -> tuple[Sheet, Sheet]:
    """The arcs and the nodes, for a file that states its version or for one that cannot. An empty cell is None."""
    model = subject.model if isinstance(subject, Plan) else subject
    nodes, arcs, names = model.nodes, model.arcs, list(map(str, model.nodes.name))
    ends: Sheet = {"from": [names[end] for end in arcs.tail.tolist()], "to": [names[end] for end in arcs.head.tolist()]}
    arc_results, node_results = results_of(subject) if isinstance(subject, Plan) else ({}, {})
    version = model.version if is_stamped else None
    return (
        _joined(ends | _own_columns(arcs, model), carried(arcs, ARCS, model, version), arc_results),
        _joined({"name": names} | _own_columns(nodes, model), carried(nodes, NODES, model, version), node_results),
    )


def side_sheets_of(subject: Model | Plan) -> dict[str, Sheet]:
    """The side tables that the model has, by name, and a plan's tables by product and period."""
    model, sheets = (subject.model, case_tables(subject)) if isinstance(subject, Plan) else (subject, {})
    for name in model.side_tables:
        table, side = getattr(model, name), SIDES[name]
        if side.sheet is not None:
            sheets[name] = side.sheet(table)
        else:
            keys: Sheet = {key: list(map(str, getattr(table, key))) for key in side.vocabulary.keys}
            sheets[name] = _joined(keys | _own_columns(table, model), table.other, {})
    return sheets


def facts_of(subject: Model | Plan) -> dict[str, object]:
    """What a frame or a graph has no column for, as plain values for its attributes."""
    model = subject.model if isinstance(subject, Plan) else subject
    return {**({"spare_supply": True} if model.spare_supply else {}), **side_sheets_of(subject)}


def carried(table: Columns, vocabulary: Vocabulary, model: Model, version: int | None) -> Other:
    """The user's own columns. One that a reader would take for a later column of ours has a mark on its title."""

    def would_count(title: str) -> bool:
        if (claim := vocabulary.claim(title)) is None or not vocabulary.is_later(claim.column):
            return False
        if not model.heeds(spec := vocabulary.specs[claim.column]):
            return False
        if version is not None:
            return version >= spec.version
        return spec.needs is not None or table.uses(claim.column) or could_be(table.other[title], spec)

    other: dict[str, Sequence[object]] = {}
    for title, cells in table.other.items():
        other[unused(f"{title} {INPUT}", table.other) if would_count(title) else title] = cells
    return other


def results_of(solution: Plan) -> tuple[Sheet, Sheet]:
    """The columns that a solution adds to the arcs, and to the nodes."""
    if solution.flow is None:
        raise InputError(f"there is no plan to put in a table: the status is {solution.status}")
    on_arcs: Sheet = {title: _cells(getattr(solution, title)) for title in ARC_RESULTS}
    at_nodes: Sheet = {title: _cells(getattr(solution, title)) for title in NODE_RESULTS}
    if (size := solution.size) is not None:
        on_arcs["size"] = size
    if solution.model.arcs.uses("max_copies"):
        on_arcs["copies"] = _cells(solution.copies)
    if (is_open := solution.counted_open) is not None:
        at_nodes["is_open"] = _cells(is_open)
    if solution.design_flow is not None:
        on_arcs["design_flow"] = _cells(solution.design_flow)
    if solution.design_supply is not None:
        at_nodes["design_flow"] = _cells(solution.design_supply)
    return on_arcs, at_nodes


def without_results(other: Other) -> Other:
    """The user's columns, without the results of an earlier plan. A `size` is the user's unless it follows those."""
    titles = list(other)
    for results in (results for results in (ARC_RESULTS, NODE_RESULTS) if set(results) <= set(titles)):
        further = set(titles[titles.index(results[-1]) :]) & set(FURTHER_RESULTS)
        return {title: cells for title, cells in other.items() if title not in (*results, *further)}
    return other


def require_tabular(model: Model) -> None:
    """Raises `InputError` if the model's tables would read back as another problem."""
    names, seen = list(map(str, model.nodes.name)) if model.named else [], set()
    are_distinct = len({*names} - {""}) == len(names)
    are_fit = are_distinct and are_names(names) and max(map(len, names), default=0) <= _LONGEST_NAME
    for name in () if are_fit else names:
        if name in seen:
            raise InputError(f"two nodes would both be called {name!r} in a table")
        if name != name_in(name) or not name or not name.isprintable() or len(name) > _LONGEST_NAME:
            raise InputError(f"a table cannot hold the name {name[:60]!r}: it is empty, oddly spaced or not plain text")
        seen.add(name)
    texts = {"option_of": model.arcs.option_of, "size": model.sizes.name}
    texts |= {"product": model.product_names, "period": model.period_names}
    texts["catalogue"] = [*(model.arcs.catalogue or ()), *(model.sizes.catalogue or ())]
    for what, labels in texts.items():
        for label in (label for label in set(labels or ()) if label is not None and label != name_in(label)):
            raise InputError(f"a table cannot hold the {what} {label[:60]!r}: it is oddly spaced or not plain text")


def _own_columns(table: Columns, model: Model) -> Sheet:
    """An optional column is written if some row uses it, or if a side table needs it."""
    sheet: Sheet = {}
    for name, spec in table.specs().items():
        is_needed = spec.needs in model.side_tables and spec.blank is not None
        if not spec.optional or is_needed or model.must_write(table, name):
            cells = getattr(table, name)
            sheet[name] = cells if spec.blank is None else _cells(cells, keep_infinity=name in _WRITTEN_OUT)
    return sheet


def _cells(column: object, keep_infinity: bool = False) -> list[object]:
    values = np.asarray(column)
    is_shown = np.isfinite(values) | keep_infinity
    cells: list[object] = (values if is_shown.all() else np.where(is_shown, values, np.array(None))).tolist()
    return cells


def _joined(own: Sheet, other: Other, results: Sheet) -> Sheet:
    """A column of the user's keeps its title, unless that is one of ours. An earlier plan's results are replaced."""
    sheet, ours = dict(own), set(map(folded, [*own, "option_of", "skip_cost", *results]))
    for title, column in (without_results(other) if results else other).items():
        sheet[unused(f"{title} {INPUT}" if folded(title) in ours else str(title), sheet)] = column
    return sheet | results
