"""Writing a model to a format that holds only plain networks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fcnf.errors import note
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf_core import Network, Status


@contextmanager
def lowered(model: Model, path: Path) -> Iterator[Lowering]:
    """Once the file is written, a note says what was added to the model."""
    lowering = Lowering(model)
    if not lowering.is_identity:
        lowering.require_balance()  # the plain network could no longer be given spare supply
    yield lowering
    if lowering.sizes is not None:
        note(f"{path}: holds a plain network with the same optimum, in which other arcs stand for your options")
    elif not lowering.is_identity:
        own, added = len(model.arcs), lowering.network.arcs - len(model.arcs)
        note(f"{path}: holds a plain network with the same optimum: your {own:,} arcs, then {added:,} more")


def most_flow(network: Network) -> float:
    """An amount that some optimal flow stays within on every arc, for formats that need a finite capacity."""
    most = float(np.abs(network.supply).sum() / 2 + 2 * network.min_flow.sum())
    if (gainful := network.unit_cost < 0).any():
        unlimited = np.isinf(network.capacity)
        most += float(network.capacity[~unlimited if unlimited[gainful].any() else gainful].sum())
    return most


def has_endless_gain(network: Network) -> bool:
    if not (network.unit_cost < 0).any():
        return False
    from fcnf_baselines import mcf

    circulation = network.restricted(np.isinf(network.capacity)).replace(supply=np.zeros(network.nodes), min_flow=0.0)
    return mcf(circulation).status is Status.UNBOUNDED
