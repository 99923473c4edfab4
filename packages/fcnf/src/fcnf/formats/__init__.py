"""Reading and writing files. The name of a file says what format it is in, and each format loads when it is used."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from fcnf.errors import InputError, note
from fcnf.formats import suffixes
from fcnf.formats.dimacs import read_dimacs, write_dimacs
from fcnf.formats.encoding import utf8_blocks
from fcnf.formats.files import PathLike, require_writable
from fcnf.formats.solution_json import read_json, write_json
from fcnf.formats.suffixes import nodes_file_of, suffix_of
from fcnf.given_flow import GivenFlow
from fcnf.lowering import Lowering
from fcnf.model import Model, Problem, as_model
from fcnf.solution import Solution

if TYPE_CHECKING:
    from fcnf.formats.tables.cells import DecimalMark


def read(
    path: PathLike, nodes: PathLike | None = None, *, encoding: str | None = None, decimal: "DecimalMark | None" = None
) -> Problem:
    """A `Network` from a `.fcnf` or `.min` file or Yang's pair; a `Model` from tables or an MPS or LP file.

    `nodes` is the second file of a pair, if it is not the one that the first one's name implies. `encoding` and
    `decimal` ("point" or "comma") are for tables that do not show their own.
    """
    path, nodes = Path(path), None if nodes is None else Path(nodes)
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    kind = _kind_of(path, has_partner=nodes is not None)
    if kind == "tables":
        from fcnf.formats.tables.files import read_tables

        return read_tables(path, nodes, encoding, decimal)
    if kind == "yang":
        from fcnf.formats.yang import read_yang

        return read_yang(path, nodes or nodes_file_of(path))
    if nodes is not None:
        raise InputError(f"{path}: holds a whole network, so {nodes} is one file too many")
    if kind == "mip":
        from fcnf.formats.mip.program import read_program
        from fcnf.formats.mip.recognise import recognise

        return recognise(read_program(path, encoding))
    return read_dimacs(path)


def _kind_of(path: Path, has_partner: bool) -> str:
    suffix = suffix_of(path)
    if suffix in suffixes.OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {suffix} files cannot be read; save it as .xlsx or .csv")
    if suffix in (".json", ".sol"):
        raise InputError(f"{path}: a {suffix} file holds a solution, and a network is needed here")
    if suffix in suffixes.DELIMITED + suffixes.WORKBOOKS:
        return "tables"
    if suffix in suffixes.MIP:
        return "mip"
    if suffix in suffixes.DIMACS or not path.is_file():  # a pipe cannot be looked into and then read
        return "dimacs"
    start = next(utf8_blocks(path), b"")
    if re.search(rb"(?im)^[ \t]*p[ \t]+(min|fcnf)\b", start):
        return "dimacs"
    if path.name.lower().startswith(("edta", "ndta")) or re.fullmatch(rb"[-+.0-9eE\s]+", start):
        return "yang"
    return "tables" if has_partner or suffix == ".txt" else "dimacs"


def read_flow(path: Path, encoding: str | None = None, decimal: "DecimalMark | None" = None) -> GivenFlow:
    if suffix_of(path) == ".sol":
        from fcnf.formats.mip.sol import read_sol

        return read_sol(path)
    if suffix_of(path) in (*suffixes.DELIMITED, *suffixes.WORKBOOKS, ".txt"):
        from fcnf.formats.tables.files import read_flows

        return read_flows(path, encoding, decimal)
    return read_json(path)


def write(subject: Problem | Solution, path: PathLike) -> None:
    """Writes a network or a solution, whole or not at all. CSV and TSV put the nodes in a second file."""
    path = Path(path)
    if isinstance(subject, Solution):
        _write_solution(subject, path)
    else:
        _write_network(as_model(subject), path)


def files_of(path: Path) -> list[Path]:
    """The files that writing to this path makes."""
    return [path, nodes_file_of(path)] if suffix_of(path) in suffixes.DELIMITED else [path]


def require_writable_as(path: Path, allowed: tuple[str, ...]) -> None:
    if suffix_of(path) not in allowed:
        raise InputError(f"{path}: the name must end in one of {', '.join(allowed)}, to say which format to write")
    for file in files_of(path):
        require_writable(file)


def require_room_for_solution(model: Model, path: Path) -> None:
    """Raises `InputError` if the format cannot hold a solution of this model."""
    if suffix_of(path) == ".sol" and model.variables is None:
        raise InputError(f"{path}: a .sol file answers an MPS or LP file; write .json, .csv or .xlsx")
    if suffix_of(path) in suffixes.WORKBOOKS:
        from fcnf.formats.tables.files import require_room

        require_room(model, path)


def _write_solution(solution: Solution, path: Path) -> None:
    require_writable_as(path, suffixes.WRITTEN_SOLUTIONS)
    require_room_for_solution(solution.model, path)
    if suffix_of(path) == ".json":
        write_json(solution, path)
    elif solution.flow is None:
        raise InputError(f"{path}: there is no plan to write: the status is {solution.status}")
    elif suffix_of(path) == ".sol":
        from fcnf.formats.mip.sol import write_sol

        write_sol(solution, path)
    else:
        from fcnf.formats.tables.files import write_tables

        write_tables(solution, path)


def _write_network(model: Model, path: Path) -> None:
    require_writable_as(path, suffixes.WRITTEN_NETWORKS)
    if suffix_of(path) in suffixes.DELIMITED + suffixes.WORKBOOKS:
        from fcnf.formats.tables.files import write_tables

        write_tables(model, path)
        return
    reduction = Lowering(model)
    if not reduction.is_identity:
        reduction.require_balance()  # the plain network could no longer be given spare supply
    if suffix_of(path) == ".mps":
        from fcnf.formats.mip.export import write_mps

        write_mps(reduction, path)
    else:
        write_dimacs(reduction.network, path)
    if not reduction.is_identity:
        own, added = len(model.arcs), reduction.network.arcs - len(model.arcs)
        note(f"{path}: holds a plain network with the same optimum: your {own:,} arcs, then {added:,} more")
