"""Flows from other methods, for anneals to start from."""

from typing import get_args

from numpy.random import Generator

from fcnf_baselines import run_adssp
from fcnf_core import Budget, Floats, Network, Options, Slopes
from fcnf_core.irls import run_irls
from fcnf_layers.search.technique import Start


class SlopeScaling(Start):
    name = "slope-scaling"
    work_per_arc = 1e-6

    def build(self, network: Network, flow: Floats, options: Options, rng: Generator, budget: Budget) -> Floats | None:
        kinds = get_args(Slopes)
        return run_adssp(network, budget, kinds[int(rng.integers(len(kinds)))], warm=flow)


class Irls(Start):
    name = "irls"
    work_per_arc = 1e-5

    def build(self, network: Network, flow: Floats, options: Options, rng: Generator, budget: Budget) -> Floats | None:
        seed = int(rng.integers(2**31))
        return run_irls(network, flow, budget, dense=True, laplacian=options.laplacian, seed=seed).flow
