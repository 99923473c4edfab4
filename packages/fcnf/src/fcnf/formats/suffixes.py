"""What the name of a file says about its format."""

import re
from pathlib import Path

DIMACS = (".fcnf", ".min")
DELIMITED = (".csv", ".tsv", ".tab")
WORKBOOKS = (".xlsx", ".xlsm")
MIP = (".mps", ".lp")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")

WRITTEN_NETWORKS = (*DIMACS, ".csv", ".tsv", ".xlsx", ".mps")
WRITTEN_SOLUTIONS = (".json", ".csv", ".tsv", ".xlsx", ".sol")

_PAIRED_WORDS = {"arcs": "nodes", "edges": "nodes", "links": "nodes", "edta": "ndta"}


def suffix_of(path: Path) -> str:
    """The ending that names the format: `.mps` for `Model.MPS.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def nodes_file_of(path: Path) -> Path:
    """`heat_nodes.csv` for `heat_arcs.csv`, and `plan_nodes.csv` for `plan.csv`."""
    end = len(path.name.lower().removesuffix(".gz")) - len(suffix_of(path))
    stem, ending = path.name[:end], path.name[end:]
    if found := re.fullmatch(rf"(?i)(.*)(?<![a-z])({'|'.join(_PAIRED_WORDS)})(?![a-z])(.*)", stem):
        word = _PAIRED_WORDS[found[2].lower()]
        word = word.upper() if found[2].isupper() else word.title() if found[2].istitle() else word
        return path.with_name(f"{found[1]}{word}{found[3]}{ending}")
    return path.with_name(f"{stem}_nodes{ending}")
