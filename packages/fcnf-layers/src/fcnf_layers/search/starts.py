"""Flows from other methods, for anneals to start from."""

from collections.abc import Callable
from typing import TypeAlias, get_args

import numpy as np

from fcnf_baselines import run_adssp
from fcnf_core import Budget, Floats, Mask, Network, Options, Slopes
from fcnf_core.irls import run_irls

Start: TypeAlias = Callable[[Network, Floats, Options, np.random.Generator, Budget], Floats | None]


def _slope_scaling(
    network: Network, flow: Floats, options: Options, rng: np.random.Generator, budget: Budget
) -> Floats | None:
    kinds = get_args(Slopes)
    return run_adssp(network, budget, kinds[int(rng.integers(len(kinds)))], warm=flow)


def _irls(network: Network, flow: Floats, options: Options, rng: np.random.Generator, budget: Budget) -> Floats | None:
    return run_irls(network, flow, budget, dense=True, laplacian=options.laplacian, seed=int(rng.integers(2**31))).flow


# Each with the least work per arc that is worth giving it.
_STARTS: dict[str, tuple[Start, float]] = {"slope-scaling": (_slope_scaling, 1e-6), "irls": (_irls, 1e-5)}
_SHARE = 0.25


def starts_within(work: float, arcs: int, disabled: frozenset[str]) -> list[str]:
    """The starts that an anneal of this length can afford."""
    return [name for name, (_, cost) in _STARTS.items() if name not in disabled and cost * arcs <= _SHARE * work]


def make_start(
    name: str, network: Network, arcs: Mask, flow: Floats, options: Options, rng: np.random.Generator, budget: Budget
) -> Floats:
    """A feasible flow within `arcs`, which must include those of `flow`, for a small share of the budget."""
    with budget.portion(_SHARE * budget.left) as portion:
        part = _STARTS[name][0](network.restricted(arcs), flow[arcs], options, rng, portion)
    if part is None:
        return flow
    start = np.zeros(network.arcs)
    start[arcs] = part
    return start
