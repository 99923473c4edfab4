"""The functions that the table of formats asks for. Each says so if the extra is missing."""

from pathlib import Path

from fcnf.formats.source import Source
from fcnf.geography import require_gis
from fcnf.model import Model
from fcnf.plans.case_tables import CASE_TABLES
from fcnf.plans.given_flow import GivenFlow
from fcnf.plans.plan import Plan


def read_network(source: Source) -> Model:
    _require_extra(source.path)
    from fcnf.formats.layers.reading import read_model

    return read_model(source)


def read_flow(source: Source) -> GivenFlow:
    _require_extra(source.path)
    from fcnf.formats.layers.reading import read_plan

    return read_plan(source)


def write_network(model: Model, path: Path) -> None:
    _write(model, path)


def write_solution(solution: Plan, path: Path) -> None:
    _write(solution, path)


def require_room(model: Model, path: Path) -> None:
    _require_extra(path)
    if path.exists():
        from fcnf.formats.layers.saving import outdated_layers
        from fcnf.formats.layers.shapes import outlines_of

        tables = [*model.side_tables, *CASE_TABLES * model.has_cases]
        outdated_layers(path, ["arcs", "nodes", *tables] + ["outlines"] * bool(outlines_of(model).any()))


def _write(subject: Model | Plan, path: Path) -> None:
    _require_extra(path)
    from fcnf.formats.layers.writing import write_layers

    write_layers(subject, path)


def _require_extra(path: Path) -> None:
    require_gis(f"{path}: layers need")
