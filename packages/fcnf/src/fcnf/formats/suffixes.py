"""The table of formats, and what the name of a file says about it."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Format:
    """A kind of file. Its module loads when it is first used, and has the function named for each thing it offers."""

    module: str
    """Within `fcnf.formats`."""
    read_network: tuple[str, ...] = ()
    """The endings for which the module has `read_network(source: Source) -> Problem`."""
    read_flow: tuple[str, ...] = ()
    """`read_flow(source: Source) -> GivenFlow`."""
    write_network: tuple[str, ...] = ()
    """`write_network(model: Model, path: Path)`."""
    write_solution: tuple[str, ...] = ()
    """`write_solution(solution: Solution, path: Path)`, and `require_room(model, path)` if it cannot hold them all."""
    takes_nodes_file: bool = False
    """Whether the nodes may be in a second file."""
    holds_tables: bool = False
    """Whether it has columns, and side tables such as sizes."""


DELIMITED = (".csv", ".tsv", ".tab")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
GEOJSON = (".geojson",)

DIMACS = Format("dimacs", read_network=(".fcnf", ".min"), write_network=(".fcnf", ".min"))
JSON = Format("solution_json", read_flow=(".json",), write_solution=(".json",))
TABLES = Format(
    "tables.files",
    read_network=(*DELIMITED, *WORKBOOKS),
    read_flow=(*DELIMITED, *WORKBOOKS, ".txt"),
    write_network=(".csv", ".tsv", ".xlsx"),
    write_solution=(".csv", ".tsv", ".xlsx"),
    takes_nodes_file=True,
    holds_tables=True,
)
LAYERS = Format(
    "layers.files",
    read_network=(".gpkg", *GEOJSON),
    read_flow=(".gpkg", *GEOJSON),
    write_network=(".gpkg", *GEOJSON),
    write_solution=(".gpkg", *GEOJSON),
    takes_nodes_file=True,
    holds_tables=True,
)
YANG = Format("yang", takes_nodes_file=True)
"""Known by its content alone."""
FORMATS = (
    DIMACS,
    JSON,
    TABLES,
    LAYERS,
    YANG,
    Format("mip.recognise", read_network=(".mps", ".lp")),
    Format("mip.export", write_network=(".mps",)),
    Format("mip.sol", read_flow=(".sol",), write_solution=(".sol",)),
)

NETWORK_READERS = {suffix: kind for kind in FORMATS for suffix in kind.read_network}
FLOW_READERS = {suffix: kind for kind in FORMATS for suffix in kind.read_flow}
NETWORK_WRITERS = {suffix: kind for kind in FORMATS for suffix in kind.write_network}
SOLUTION_WRITERS = {suffix: kind for kind in FORMATS for suffix in kind.write_solution}
WRITTEN_NETWORKS = tuple(NETWORK_WRITERS)
WRITTEN_SOLUTIONS = tuple(SOLUTION_WRITERS)

_PAIRED_WORDS = {"arcs": "nodes", "edges": "nodes", "links": "nodes", "edta": "ndta"}


def suffix_of(path: Path) -> str:
    """The ending that names the format: `.mps` for `Model.MPS.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def side_file_of(path: Path, name: str) -> Path:
    """`heat_arcs.sizes.csv` for `heat_arcs.csv`. It is read unasked, so it has a name that a user's file would not."""
    stem, ending = _stem_and_ending(path)
    return path.with_name(f"{stem}.{name}{ending}")


def _stem_and_ending(path: Path) -> tuple[str, str]:
    end = len(path.name.lower().removesuffix(".gz")) - len(suffix_of(path))
    return path.name[:end], path.name[end:]


def nodes_file_of(path: Path) -> Path:
    """`heat_nodes.csv` for `heat_arcs.csv`, and `plan_nodes.csv` for `plan.csv`."""
    stem, ending = _stem_and_ending(path)
    if found := re.fullmatch(rf"(?i)(.*)(?<![a-z])({'|'.join(_PAIRED_WORDS)})(?![a-z])(.*)", stem):
        word = _PAIRED_WORDS[found[2].lower()]
        word = word.upper() if found[2].isupper() else word.title() if found[2].istitle() else word
        return path.with_name(f"{found[1]}{word}{found[3]}{ending}")
    return path.with_name(f"{stem}_nodes{ending}")
