"""Reading and writing files. The name of a file says what format it is in, by the table in `suffixes.py`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from fcnf.diversity import DiversityLike
from fcnf.errors import InputError
from fcnf.formats import suffixes
from fcnf.formats.encoding import utf8_blocks
from fcnf.formats.files import PathLike, require_writable
from fcnf.formats.source import DecimalMark, Source, TableLike
from fcnf.formats.suffixes import Format, nodes_file_of, side_file_of, suffix_of
from fcnf.model import Model, Problem, as_model
from fcnf.plans.given_flow import GivenFlow
from fcnf.plans.plan import Plan


def read(
    path: PathLike,
    nodes: PathLike | None = None,
    *,
    sizes: "TableLike | None" = None,
    diversity: "TableLike | DiversityLike | None" = None,
    limits: "TableLike | None" = None,
    amounts: "TableLike | None" = None,
    periods: "TableLike | None" = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> Problem:
    """A `Network` from a `.fcnf` or `.min` file or Yang's pair; a `Model` from tables or an MPS or LP file.

    `nodes` is the second file of a pair, if it is not the one that the first one's name implies. `sizes`, `limits`,
    `amounts` and `periods` are files or data frames, and `diversity` is either, or "thermos" or "winter". They take the
    place of any that the file holds, and make the result a `Model`.
    `encoding` and `decimal` ("point" or "comma") are for tables that do not show theirs.
    """
    source = Source(Path(path), None if nodes is None else Path(nodes), encoding, decimal)
    kind = suffixes.NETWORK_READERS.get(suffix_of(source.path)) or _format_by_content(source)
    if nodes is not None and not kind.takes_nodes_file:
        raise InputError(f"{source.path}: holds a whole network, so {source.nodes} is one file too many")
    sides = {"sizes": sizes, "diversity": diversity, "periods": periods, "amounts": amounts, "limits": limits}
    if any(side is not None for side in sides.values()):
        from fcnf.formats.given import given_sides

        source = replace(source, sides=given_sides(sides, encoding))
    problem: Problem = _module_of(kind).read_network(source)
    if source.sides and not kind.holds_tables:
        from fcnf.formats.tables.sides import add_sides

        if sizes is not None:
            raise InputError(f"{source.path}: has no length_m for sizes to apply to; that is a column of tables")
        if (problem := as_model(problem)).variables is not None and (amounts is not None or periods is not None):
            raise InputError(f"{source.path}: its variables stand for one flow, so it takes no amounts or periods")
        add_sides(problem, source.sides, decimal)
    return problem


def read_flow(path: Path, encoding: str | None = None, decimal: DecimalMark | None = None) -> GivenFlow:
    kind = suffixes.FLOW_READERS.get(suffix_of(path), suffixes.JSON)
    flow: GivenFlow = _module_of(kind).read_flow(Source(path, None, encoding, decimal))
    return flow


def write(subject: Problem | Plan, path: PathLike) -> None:
    """Writes a network or a solution, whole or not at all. CSV, TSV and GeoJSON take a file for each table."""
    path = Path(path)
    if not isinstance(subject, Plan):
        model = as_model(subject)
        require_writable_as(path, suffixes.WRITTEN_NETWORKS)
        _module_of(suffixes.NETWORK_WRITERS[suffix_of(path)]).write_network(model, path)
        return
    require_writable_as(path, suffixes.WRITTEN_SOLUTIONS)
    require_room_for_solution(subject.model, path)
    kind = suffixes.SOLUTION_WRITERS[suffix_of(path)]
    if subject.flow is None and kind is not suffixes.JSON:
        raise InputError(f"{path}: there is no plan to write: the status is {subject.status}")
    _module_of(kind).write_solution(subject, path)


def files_of(path: Path, side_tables: Iterable[str] = ()) -> list[Path]:
    """The files that writing to this path makes, for a model with these side tables."""
    if suffix_of(path) not in suffixes.DELIMITED + suffixes.GEOJSON:
        return [path]
    return [path, nodes_file_of(path), *(side_file_of(path, name) for name in side_tables)]


def require_writable_as(path: Path, allowed: tuple[str, ...]) -> None:
    if suffix_of(path) not in allowed:
        raise InputError(f"{path}: the name must end in one of {', '.join(allowed)}, to say which format to write")
    for file in files_of(path):
        require_writable(file)


def require_room_for_solution(model: Model, path: Path) -> None:
    """Raises `InputError` if the format cannot hold a solution of this model."""
    if require_room := getattr(_module_of(suffixes.SOLUTION_WRITERS[suffix_of(path)]), "require_room", None):
        require_room(model, path)


def _module_of(kind: Format) -> ModuleType:
    return import_module(f"{__name__}.{kind.module}")


def _format_by_content(source: Source) -> Format:
    path, suffix = source.path, suffix_of(source.path)
    if suffix == ".numbers":
        raise InputError(f"{path}: {suffix} files cannot be read; save it as .xlsx or .csv")
    if suffix == ".shp":
        raise InputError(f"{path}: a Shapefile is one layer; `fcnf build` makes a network from such layers")
    if suffix in suffixes.SOLUTION_WRITERS:
        raise InputError(f"{path}: a {suffix} file holds a solution, and a network is needed here")
    if not path.is_file():  # a pipe cannot be looked into and then read
        return suffixes.DIMACS
    start = next(utf8_blocks(path), b"")
    if re.search(rb"(?im)^[ \t]*p[ \t]+(min|fcnf)\b", start):
        return suffixes.DIMACS
    if path.name.lower().startswith(("edta", "ndta")) or re.fullmatch(rb"[-+.0-9eE\s]+", start):
        return suffixes.YANG
    return suffixes.TABLES if source.nodes is not None or suffix == ".txt" else suffixes.DIMACS
