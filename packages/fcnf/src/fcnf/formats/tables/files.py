"""Which files hold a model's tables."""

import re
from pathlib import Path

from fcnf.errors import InputError, note
from fcnf.formats.collector import collector_paused
from fcnf.formats.source import Source
from fcnf.formats.stamp import Stamp
from fcnf.formats.suffixes import WORKBOOKS, nodes_file_of, side_file_of, suffix_of
from fcnf.formats.tables.delimited import release_memory, write_sheets
from fcnf.formats.tables.finding import grids_in, retire_stale_side_files, side_files_beside
from fcnf.formats.tables.grid import Grid, choose_grid
from fcnf.formats.tables.headers import ARC_RESULTS, ARCS, NODE_RESULTS, NODES, folded
from fcnf.formats.tables.plans import read_flow_table
from fcnf.formats.tables.reading import read_model
from fcnf.formats.tables.sheets import Sheet, require_tabular, sheets_of, side_sheets_of
from fcnf.formats.tables.sides import SIDES
from fcnf.model import Model
from fcnf.plans.case_tables import CASE_TABLES
from fcnf.plans.given_flow import GivenFlow
from fcnf.plans.plan import Plan


@collector_paused()
def read_network(source: Source) -> Model:
    model = _model_in(source)
    release_memory()
    return model


def _model_in(source: Source) -> Model:
    path, encoding = source.path, source.encoding
    held: dict[str, Grid] = {}

    def main_grids(path: Path) -> list[Grid]:
        """Sets the file's side tables apart."""
        grids = grids_in(path, encoding)
        held.update({name: grids_in(file, encoding)[0] for name, file in side_files_beside(path).items()})
        held.update({folded(grid.sheet): grid for grid in grids if _is_side_table(grid) and len(grids) > 1})
        return [grid for grid in grids if grid not in held.values()] or grids

    grids = main_grids(path)
    if source.nodes is None:
        arc_grid = choose_grid(grids, ARCS) or grids[0]
        node_grid = choose_grid([grid for grid in grids if grid is not arc_grid], NODES)
        if node_grid is not None or not _nodes_file_beside(path).is_file():
            return read_model(arc_grid, node_grid, source.decimal, source.sides, held)
    node_grids = main_grids(source.nodes or _nodes_file_beside(path))
    if choose_grid(grids, ARCS) is None and choose_grid(node_grids, ARCS) is not None:
        grids, node_grids = node_grids, grids
    arc_grid, node_grid = choose_grid(grids, ARCS) or grids[0], choose_grid(node_grids, NODES) or node_grids[0]
    return read_model(arc_grid, node_grid, source.decimal, source.sides, held)


def _is_side_table(sheet: Grid) -> bool:
    """A sheet called Amounts that has no products or periods is as likely to be the user's table of nodes."""
    name = folded(sheet.sheet)
    return name in SIDES and (name != "amounts" or sheet.stamp.version is not None or SIDES[name].is_likely_in(sheet))


@collector_paused()
def read_flow(source: Source) -> GivenFlow:
    path, grids = source.path, grids_in(source.path, source.encoding)

    def beside(name: str) -> list[Grid]:
        if len(grids) > 1:
            return grids
        file = nodes_file_of(path) if name == "nodes" else side_files_beside(path, CASE_TABLES).get(name)
        return [] if file is None else grids_in(file, source.encoding)

    return read_flow_table(grids, source.decimal, beside)


def write_network(model: Model, path: Path) -> None:
    try:
        require_tabular(model)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    require_room(model, path)
    _write(model, {}, path)
    if model.spare_supply and suffix_of(path) not in WORKBOOKS:
        note(f"{path}: cannot record that supply is spare; give --spare-supply when solving it")


def write_solution(solution: Plan, path: Path) -> None:
    _write(solution, {"summary": _summary(solution)}, path)


def _write(subject: Model | Plan, front: dict[str, Sheet], path: Path) -> None:
    """Only a workbook has the sheets that go in `front`."""
    model, is_workbook = subject.model if isinstance(subject, Plan) else subject, suffix_of(path) in WORKBOOKS
    (arcs, nodes), sides = sheets_of(subject, is_stamped=is_workbook), side_sheets_of(subject)
    if is_workbook:
        from fcnf.formats.tables.workbooks.writing import write_workbook

        write_workbook({**front, "arcs": arcs, "nodes": nodes, **sides}, Stamp.of(model), path)
    else:
        write_sheets({path: arcs, nodes_file_of(path): nodes} | {side_file_of(path, key): sides[key] for key in sides})
        retire_stale_side_files(path, sides)


def require_room(model: Model, path: Path) -> None:
    if suffix_of(path) in WORKBOOKS:
        from fcnf.formats.tables.workbooks.writing import require_fit

        arcs, nodes = sheets_of(model)
        require_fit("arcs", arcs, len(ARC_RESULTS) + len(model.side_tables), path)
        require_fit("nodes", nodes, len(NODE_RESULTS) + bool(model.diversity), path)
        for name, sheet in side_sheets_of(model).items():
            require_fit(name, sheet, 0, path)


def _nodes_file_beside(path: Path) -> Path:
    """GMNS calls its pair link.csv and node.csv."""
    singular = path.with_name(re.sub(r"(?i)(?<![a-z])(link|edge|arc)(?![a-z])", "node", path.name))
    is_singular = singular != path and singular.is_file() and not nodes_file_of(path).is_file()
    return singular if is_singular else nodes_file_of(path)


def _summary(solution: Plan) -> Sheet:
    costs = {f"{part}_cost": amount for part, amount in vars(solution.costs).items()}
    facts = {"status": str(solution.status), "objective": solution.objective, **costs}
    facts |= {name: getattr(solution, name) for name in ("lower_bound", "gap", "method", "seconds", "stopped_by")}
    facts |= {f"limit {limit.name}": limit.total for limit in solution.limits}
    return {"fact": list(facts), "value": list(facts.values())}
