"""Which files hold a model's tables."""

import re
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats.collector import collector_paused
from fcnf.formats.source import Source
from fcnf.formats.suffixes import WORKBOOKS, nodes_file_of, suffix_of
from fcnf.formats.tables.delimited import write_sheets
from fcnf.formats.tables.finding import grids_in
from fcnf.formats.tables.grid import choose_grid
from fcnf.formats.tables.headers import ARC_RESULTS, ARCS, NODE_RESULTS, NODES
from fcnf.formats.tables.reading import read_flow_table, read_model
from fcnf.formats.tables.sheets import Sheet, require_tabular, sheets_of
from fcnf.model import Model
from fcnf.plans.given_flow import GivenFlow
from fcnf.plans.plan import Plan


@collector_paused()
def read_network(source: Source) -> Model:
    path, nodes_path, encoding, decimal = source.path, source.nodes, source.encoding, source.decimal
    grids = grids_in(path, encoding)
    if nodes_path is None:
        arc_grid = choose_grid(grids, ARCS) or grids[0]
        node_grid = choose_grid([grid for grid in grids if grid is not arc_grid], NODES)
        if node_grid is not None or not _nodes_file_beside(path).is_file():
            return read_model(arc_grid, node_grid, decimal, source.sides)
    node_grids = grids_in(nodes_path or _nodes_file_beside(path), encoding)
    if choose_grid(grids, ARCS) is None and choose_grid(node_grids, ARCS) is not None:
        grids, node_grids = node_grids, grids
    return read_model(
        choose_grid(grids, ARCS) or grids[0], choose_grid(node_grids, NODES) or node_grids[0], decimal, source.sides
    )


@collector_paused()
def read_flow(source: Source) -> GivenFlow:
    return read_flow_table(grids_in(source.path, source.encoding), source.decimal)


def write_network(model: Model, path: Path) -> None:
    try:
        require_tabular(model)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    require_room(model, path)
    _write(*sheets_of(model), {}, path)


def write_solution(solution: Plan, path: Path) -> None:
    _write(*sheets_of(solution), {"summary": _summary(solution)}, path)


def _write(arcs: Sheet, nodes: Sheet, further: dict[str, Sheet], path: Path) -> None:
    if suffix_of(path) not in WORKBOOKS:
        write_sheets({path: arcs, nodes_file_of(path): nodes})
        return
    from fcnf.formats.tables.workbooks.writing import write_workbook

    write_workbook({**further, "arcs": arcs, "nodes": nodes}, path)


def require_room(model: Model, path: Path) -> None:
    if suffix_of(path) in WORKBOOKS:
        from fcnf.formats.tables.workbooks.writing import require_fit

        arcs, nodes = sheets_of(model)
        require_fit("arcs", arcs, len(ARC_RESULTS), path)
        require_fit("nodes", nodes, len(NODE_RESULTS), path)


def _nodes_file_beside(path: Path) -> Path:
    """GMNS calls its pair link.csv and node.csv."""
    singular = path.with_name(re.sub(r"(?i)(?<![a-z])(link|edge|arc)(?![a-z])", "node", path.name))
    is_singular = singular != path and singular.is_file() and not nodes_file_of(path).is_file()
    return singular if is_singular else nodes_file_of(path)


def _summary(solution: Plan) -> Sheet:
    costs = {f"{part}_cost": amount for part, amount in vars(solution.costs).items()}
    facts = {"status": str(solution.status), "objective": solution.objective, **costs}
    facts |= {name: getattr(solution, name) for name in ("lower_bound", "gap", "method", "seconds", "stopped_by")}
    return {"fact": list(facts), "value": list(facts.values())}
