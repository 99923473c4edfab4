"""From tables to a model, or to a flow."""

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import cast

import numpy as np

from fcnf.columns import SIDE_TABLES, Arcs, Nodes
from fcnf.errors import InputError, note, suggestion
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.asides import asides_among_arcs, asides_among_nodes, could_be_aside
from fcnf.formats.tables.cells import are_names, name_in
from fcnf.formats.tables.column import Names, Rows
from fcnf.formats.tables.direction import two_way_by_other_columns
from fcnf.formats.tables.doubts import check_other_columns, check_units, units_in
from fcnf.formats.tables.grid import HEADER_ROWS, Grid
from fcnf.formats.tables.headers import ARCS, NODES, Vocabulary, folded
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.sides import SIDES, add_sides, titles_limited_by
from fcnf.formats.tables.table import EMPTY, Table
from fcnf.formats.tables.values import checked, lacks, require_distinct, split_signed, values_in
from fcnf.geography import FEATURE
from fcnf.model import Model, model_of
from fcnf.sizes.groups import Groups
from fcnf.wording import listed
from fcnf_core import Indices

_ENDS = ("from", "to")
_LENGTH_WORDS = ("len", "dist", "metre", "meter", "läng", "laeng", "longueur", "shapelen")
_AS_WRITTEN = ["name", "supply", "demand", "capacity", "fixed_cost", "unmet_cost"]
"""How the header of nodes begins in a table that fcnf wrote, whose arcs always use the names."""


def read_model(
    arc_grid: Grid,
    node_grid: Grid | None,
    decimal: DecimalMark | None = None,
    sides: Mapping[str, object] = MappingProxyType({}),
    held: Mapping[str, Grid] = MappingProxyType({}),
) -> Model:
    """`sides` are the side tables that the user gave, and `held` those that came with the arcs."""
    has_amounts = "amounts" in {**held, **sides}
    arc_table = _table_in(arc_grid, ARCS, has_amounts)
    held = {
        name: grid for name, grid in held.items() if name not in sides and _counts(name, grid, arc_table, has_amounts)
    }
    sides = {**held, **sides}
    if node_grid is None:
        linked = dict.fromkeys(name for pair in named_ends(arc_table) for name in pair)
    node_table = _table_in(node_grid or Grid("", [["name"], *([name] for name in linked)]), NODES, has_amounts)
    names, (tail, head) = _join(arc_table, node_table)
    for table in (arc_table, node_table):
        check_other_columns(table, sides, titles_limited_by(sides))

    numbers = Numbers([arc_table, node_table], decimal)
    nodes = _nodes(node_table, names, numbers, sides)
    for column, ends in zip(_ENDS, (tail, head), strict=True):
        _require_known(arc_table, column, ends, names)
    model = model_of(nodes, _arcs(arc_table, tail, head, numbers, sides))
    model.spare_supply = node_table.grid.stamp.spare_supply
    units = units_in(arc_table, numbers.currencies) + units_in(node_table, numbers.currencies)
    units += add_sides(model, sides, decimal, arc_grid.usual_mark, {"arcs": arc_table, "nodes": node_table})
    check_units(arc_grid.place, units)
    if model.sizes:
        _require_sizable(arc_table, model)
    _note_unreached(node_table, nodes := model.totalled_nodes, model.arcs)
    _note_idle_penalties(node_table, nodes)

    flows_unasked = model.amounts or model.arcs.min_flow.any() or (model.arcs.unit_cost < 0).any()
    if node_grid is None and not flows_unasked:
        raise InputError(
            f"{arc_grid.place}: there is no table of nodes to give supplies and demands; name its file too"
        )
    if not flows_unasked and "supply" not in node_table and "demand" not in node_table:
        raise node_table.header_error("there is no column 'supply' or 'demand', so nothing would flow")
    return model


def _table_in(grid: Grid, vocabulary: Vocabulary, has_amounts: bool) -> Table:
    titles = (cell for row in grid.rows[:HEADER_ROWS] for cell in row)
    return Table(grid, vocabulary.with_product_costs(titles) if has_amounts else vocabulary)


def _counts(name: str, held: Grid, arc_table: Table, has_amounts: bool) -> bool:
    """A sheet or a layer with a side table's name may be an older one of the user's."""
    needed = [column for column, spec in ARCS.specs.items() if spec.needs == name]
    if (stamp := arc_table.grid.stamp).predates(SIDE_TABLES[name].version):
        cause = lacks(stamp, name)
    elif needed and needed[0] not in arc_table.later.values():
        cause = f"the arcs have no column {needed[0]}"
    elif stamp.version is None and held.sheet and name == "periods" and not has_amounts:
        cause = "there is no table of amounts"
    elif stamp.version is None and held.sheet and not SIDES[name].is_likely_in(held):
        cause = f"it has no column {' or '.join(SIDES[name].telling_columns)}"
    else:
        return True
    note(f"{held.place}: plays no part in the plan: {cause}")
    return False


def named_ends(table: Table) -> list[tuple[str, str]]:
    """Where no table of nodes says which names there are."""
    ends = list(zip(table.names("from"), table.names("to"), strict=True))
    broken = [row for row, pair in enumerate(ends) if not all(pair)]
    known = {name for pair in ends if all(pair) for name in pair} if broken else set()
    asides = asides_among_arcs(table, broken, known.__contains__)
    if faulty := broken[len(asides) :]:
        raise table.error(faulty[0], _ENDS[ends[faulty[0]].index("")], EMPTY)
    table.keep_only_data(asides)
    return [pair for pair in ends if all(pair)] if asides else ends


def _join(arc_table: Table, node_table: Table) -> tuple[list[str], list[Indices]]:
    """Leaves only data in both tables. Returns the nodes' names, and the arcs' ends among them or -1."""
    names, ends = _by_best_column(arc_table, node_table)
    is_whole = (ends[0] >= 0) & (ends[1] >= 0)
    is_linked = np.zeros(len(names.names) + 1, np.bool_)
    for end in ends:
        is_linked[end[is_whole]] = True

    def is_node(name: str) -> bool:
        return name in names.position and (is_linked[names.position[name]] or not could_be_aside(name))

    broken = np.flatnonzero(~is_whole).tolist()
    arc_asides = asides_among_arcs(arc_table, broken, is_node)
    arc_table.keep_only_data(arc_asides)
    ends = [np.delete(end, arc_asides) for end in ends]
    for end in ends if len(broken) > len(arc_asides) else ():
        is_linked[end] = True
    node_asides = asides_among_nodes(node_table, names.names, np.flatnonzero(~is_linked[:-1]).tolist())
    node_table.keep_only_data(node_asides)
    if not node_asides:
        return names.names, [end.astype(np.int32) for end in ends]
    kept = np.delete(np.arange(len(names.names)), node_asides)
    renumbered = np.full(len(is_linked), -1, np.int32)
    renumbered[kept] = np.arange(len(kept))
    return [names.names[row] for row in kept.tolist()], [renumbered[end] for end in ends]


def _by_best_column(arc_table: Table, node_table: Table) -> tuple[Names, list[Rows]]:
    """Where nodes have both an id and a name, the arcs show which of them they use."""
    tried: dict[int, tuple[Names, list[Rows]]] = {}
    for position in node_table.claimants("name"):
        node_table.positions["name"] = position
        cells = node_table["name"].tolist()
        names = Names(cast(list[str], cells) if are_names(cells) else node_table.names("name"))
        tried[position] = names, [_positions(arc_table, column, names) for column in _ENDS]
    matches = {position: sum(int((end >= 0).sum()) for end in ends) for position, (_, ends) in tried.items()}
    best, *ties = (position for position in tried if matches[position] == max(matches.values()))
    if rivals := [tie for tie in ties if not np.array_equal(tried[tie][1], tried[best][1])]:
        by_id = [at for at in (best, *rivals) if folded(node_table.header[at]).endswith("id")]
        if len(by_id) == 1 and folded(arc_table.title("from")).endswith("id"):
            best = by_id[0]
        elif node_table.header[: len(_AS_WRITTEN)] != _AS_WRITTEN:
            raise node_table.rivalry("what the arcs call the nodes", best, rivals[0])
    node_table.positions["name"] = best
    return tried[best]


def _positions(table: Table, column: str, names: Names) -> Rows:
    positions = table[column].positions_among(names)
    if (positions < 0).any():  # only then is it worth making each spelling alike
        spelt, codes = table.converted(column, name_in)
        positions = np.array([names.position.get(name, -1) for name in spelt], np.int32)[codes]
    if "" in names.names:
        positions[positions == names.position[""]] = -1
    return positions


def _require_known(table: Table, column: str, ends: Indices, names: list[str]) -> None:
    if not (unknown := ends < 0).any():
        return
    if not (name := name_in(table[column][row := int(unknown.argmax())])):
        raise table.error(row, column, EMPTY)
    unpadded = [known for known in names if known.lstrip("0") == name.lstrip("0")]
    hint = f"; did you mean {unpadded[0]!r}?" if unpadded else suggestion(name, names)
    raise table.error(row, column, f"{name!r} is not in the table of nodes{hint}")


def _nodes(table: Table, names: list[str], numbers: Numbers, sides: Collection[str]) -> Nodes:
    require_distinct(table, names, "node")
    columns = values_in(table, numbers, sides)
    split_signed(table, columns)
    return checked(table, Nodes(names, **columns))


def _arcs(table: Table, tail: Indices, head: Indices, numbers: Numbers, sides: Collection[str]) -> Arcs:
    columns = values_in(table, numbers, sides)
    if (found := two_way_by_other_columns(table, tail, head)) is not None:
        columns["directions"], columns["two_way"] = found
    arcs = checked(table, Arcs(tail, head, **columns))
    for row, cause in Groups(arcs).faults():
        raise table.error(row, "option_of", f"the arc {cause}")
    return arcs


def _require_sizable(table: Table, model: Model) -> None:
    """An arc whose length or catalogue went unread would cost nothing."""
    for title in table.other if "length_m" not in table else ():
        if folded(title).startswith(_LENGTH_WORDS):
            raise table.header_error(f"the sizes need a column length_m; if {title!r} is in metres, rename it")
    for row, cause in model.sizes.faults_of(model.arcs, model.sizes.catalogues(model.arcs)[1]):
        raise table.error(row, "catalogue", cause)


def _note_idle_penalties(table: Table, nodes: Nodes) -> None:
    """A penalty on a supply may be meant as a price for leaving it unused. `build` names such customers itself."""
    for column, is_idle in Nodes.idle_penalties(vars(nodes)) if FEATURE not in nodes.other else ():
        if rows := np.flatnonzero(is_idle).tolist():
            names = listed(rows, lambda row: repr(nodes.name[row]))
            note(f"{table.grid.place}: there is no demand at {names}, so the {column} there plays no part in the plan")


def _note_unreached(table: Table, nodes: Nodes, arcs: Arcs) -> None:
    """Such a row may be a total under a label that is not known. Without a penalty it would be seen as infeasible."""
    if (unreached := nodes.optional).any():
        unreached[arcs.tail] = unreached[arcs.head] = False
    if rows := np.flatnonzero(unreached).tolist():
        names = listed(rows, lambda row: repr(nodes.name[row]))
        note(f"{table.grid.place}: no arc reaches {names}, so the cost includes leaving that demand unserved")
