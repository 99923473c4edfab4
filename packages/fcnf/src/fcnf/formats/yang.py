"""The `edta` and `ndta` pairs that Yang et al. (2024) published with ADSSP."""

from pathlib import Path

import numpy as np

from fcnf.errors import InputError
from fcnf.formats.encoding import read_text
from fcnf.formats.source import Source
from fcnf.formats.suffixes import nodes_file_of
from fcnf_core import Floats, Network, NetworkError

_ARC_ROWS = ("tail", "head", "capacity", "fixed_cost", "unit_cost")


def read_network(source: Source) -> Network:
    """The first file has a row for each of `_ARC_ROWS` and a column for each arc. The second has the supplies."""
    arcs_path, nodes_path = source.path, source.nodes or nodes_file_of(source.path)
    if arcs_path.name.lower().startswith("ndta"):
        arcs_path, nodes_path = nodes_path, arcs_path
    rows, supplies = _rows(arcs_path), _rows(nodes_path)
    if len(rows) != len(_ARC_ROWS):
        raise InputError(f"{arcs_path}: has {len(rows)} rows, and should have five: {', '.join(_ARC_ROWS)}")
    for name, row in zip(_ARC_ROWS, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(f"{arcs_path}: the row of {name} has {len(row)} numbers, and the first has {len(rows[0])}")
    if len(supplies) != 1 and set(map(len, supplies)) != {1}:
        raise InputError(f"{nodes_path}: should hold one row, with a supply for each node")
    try:
        return Network(np.concatenate(supplies), **dict(zip(_ARC_ROWS, rows, strict=True)))
    except NetworkError as error:
        path, index = (arcs_path, error.arc) if error.node is None else (nodes_path, error.node)
        raise InputError(f"{path}, column {(index or 0) + 1}: {error.cause}") from None


def _rows(path: Path) -> list[Floats]:
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        row: list[float] = []
        try:
            row.extend(map(float, words := line.split()))
        except ValueError:
            word = words[len(row)][:30]
            raise InputError(f"{path}, line {number}, column {len(row) + 1}: {word!r} is not a number") from None
        if row:
            rows.append(np.array(row))
    return rows
