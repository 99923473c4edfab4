"""A network as an MPS file. HiGHS would write it with fifteen digits, which would change the problem."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from fcnf.errors import InputError
from fcnf.formats.files import replacing
from fcnf.formats.mip.mps import MARK
from fcnf.formats.plain import has_endless_gain, lowered, most_flow
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf_core import Floats, Network

_LINES_PER_WRITE = 2**15
# A solver takes an opening of 1e-6 for none, so a limit far above any real flow lets flow through unpaid.
_LOOSEST_LIMIT = 1000
_SMALLEST_COEFFICIENT = 1e-8


def write_network(model: Model, path: Path) -> None:
    """Row `n1` is the outflow less the inflow of node 1. Row `u1` lets `x1`, on arc 1, flow only if `y1` is 1."""
    if model.diversity is None and not (lowering := Lowering(model)).is_network:
        from fcnf.formats.mip.ruled import lines_of

        _write(lines_of(lowering), path)
        return
    with lowered(model, path) as network:
        _write(_lines(network, _row_names(model, network), _opening_limits(network, path)), path)


def _write(lines: Iterator[str], path: Path) -> None:
    with replacing(path) as file:
        while chunk := list(islice(lines, _LINES_PER_WRITE)):
            file.write(("\n".join(chunk) + "\n").encode())


def _opening_limits(network: Network, path: Path) -> Floats:
    """Each capacity, or where that is unlimited or huge, an amount that some optimal flow stays within."""
    if (np.isinf(network.capacity) & (network.fixed_cost > 0)).any() and has_endless_gain(network):
        raise InputError(f"{path}: the network is unbounded, which no limit on an arc with a fixed cost can express")
    most = most_flow(network)
    limits = np.where(network.capacity <= _LOOSEST_LIMIT * most, network.capacity, most)
    return np.maximum(limits, _SMALLEST_COEFFICIENT)


def _lines(network: Network, rows: list[str], limits: Floats) -> Iterator[str]:
    charged = np.flatnonzero(network.fixed_cost)
    yield from (MARK.strip(), "NAME fcnf", "ROWS", " N cost", *(f" E {row}" for row in rows))
    yield from (f" L u{arc + 1}" for arc in charged)
    yield "COLUMNS"
    for arc, (tail, head, cost) in enumerate(zip(network.tail, network.head, network.unit_cost, strict=True)):
        yield f" x{arc + 1} cost {cost}" + (f" u{arc + 1} 1" if network.fixed_cost[arc] else "")
        if tail != head:
            yield f" x{arc + 1} {rows[tail]} 1 {rows[head]} -1"
    yield " MARKER 'MARKER' 'INTORG'"
    yield from (f" y{arc + 1} cost {network.fixed_cost[arc]} u{arc + 1} {-limits[arc]}" for arc in charged)
    yield from (" MARKER 'MARKER' 'INTEND'", "RHS")
    yield from (f" rhs {rows[node]} {network.supply[node]}" for node in np.flatnonzero(network.supply))
    yield "BOUNDS"
    for arc, (least, most) in enumerate(zip(network.min_flow, network.capacity, strict=True), 1):
        if least:
            yield f" LO bound x{arc} {least}"
        if most < math.inf:
            yield f" UP bound x{arc} {most}"
    yield from (f" BV bound y{arc + 1}" for arc in charged)
    yield "ENDATA"


def _row_names(model: Model, network: Network) -> list[str]:
    """Numbered, so that they differ, and followed by as much of the user's name as every solver accepts."""
    rows = [f"n{node + 1}" for node in range(network.nodes)]
    for node, name in enumerate(model.nodes.name if model.named else ()):
        rows[node] += "_" + re.sub("[^A-Za-z0-9]+", "_", str(name))[:40]
    return rows
