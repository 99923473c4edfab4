"""Writing a model to a format that holds only plain networks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fcnf.errors import note
from fcnf.lowering import Lowering
from fcnf.model import Model


@contextmanager
def lowered(model: Model, path: Path) -> Iterator[Lowering]:
    """Once the file is written, a note says what was added to the model."""
    lowering = Lowering(model)
    if not lowering.is_identity:
        lowering.require_balance()  # the plain network could no longer be given spare supply
    yield lowering
    if not lowering.is_identity:
        own, added = len(model.arcs), lowering.network.arcs - len(model.arcs)
        note(f"{path}: holds a plain network with the same optimum: your {own:,} arcs, then {added:,} more")
