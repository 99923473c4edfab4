"""A shape for each arc and node of any model."""

import numpy as np

from fcnf.model import Model
from fcnf_core import Floats
from fcnf_gis import Shapes, lines_between


def lines_of(model: Model, positions: Floats | None = None) -> Shapes:
    """An arc without a line of its own runs straight between its ends, if they have positions."""
    lines = _padded(None if model.geography is None else model.geography.lines, len(model.arcs))
    if len(bare := np.flatnonzero(~lines.astype(np.bool_))):
        positions = np.column_stack([model.nodes.x, model.nodes.y]) if positions is None else positions
        lines[bare] = lines_between(positions[model.arcs.tail[bare]], positions[model.arcs.head[bare]])
    return lines


def outlines_of(model: Model) -> Shapes:
    return _padded(None if model.geography is None else model.geography.outlines, len(model.nodes))


def _padded(shapes: Shapes | None, count: int) -> Shapes:
    return np.full(count, None) if shapes is None else np.append(shapes, np.full(count - len(shapes), None))
