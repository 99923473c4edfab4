"""Writing a model to a format that holds only plain networks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fcnf.errors import InputError, note
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.wording import listed
from fcnf_core import Budget, Network, Status
from fcnf_core.problem.expansion import Expansion


@contextmanager
def lowered(model: Model, path: Path) -> Iterator[Network]:
    """The model's own nodes come first. Once the file is written, a note says what was added to the model."""
    if beyond := model.beyond_networks:
        others = "tables" if model.diversity is not None else "tables or MPS"
        raise InputError(
            f"{path}: this format holds a plain network, which cannot express {listed(beyond)}; write {others}"
        )
    lowering = Lowering(model)
    if not lowering.problem.is_plain:
        lowering.require_balance()  # the plain network could no longer be given spare supply
    with lowering.naming_faults():
        network = Expansion(lowering.problem, Budget()).network
    yield network
    holds, own = f"{path}: holds a plain network with the same optimum", len(model.arcs)
    if len(lowering.problem.catalogues):
        note(f"{holds}, in which other arcs stand for your {'sizes' if model.sizes else 'options'}")
    elif not lowering.problem.is_plain:
        note(f"{holds}: your {own:,} arcs, then {network.arcs - own:,} more")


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
