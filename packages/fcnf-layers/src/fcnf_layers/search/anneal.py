"""Simulated annealing of one flow, whole or region by region."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fcnf_core import Budget, Floats, Mask, Network, refit
from fcnf_layers.search.regions import Region, split_into_regions
from fcnf_layers.search.settings import COOLING, REGIONS
from fcnf_layers.search.technique import WORK_PER_STEP, Move


@dataclass(frozen=True)
class Temperatures:
    """Holds a style's temperatures in units of cost. They fall geometrically, and end with a short quench."""

    style: Move
    hot: float
    cold: float
    rebate: float

    @classmethod
    def fitted(cls, style: Move, network: Network, flow: Floats, work: float) -> "Temperatures":
        """Scales a style to a flow.

        A run that is short for its network starts cooler, as it could not undo the damage.
        """
        paid = network.fixed_cost[flow > 0]
        paid = paid[paid > 0] if paid.any() else network.fixed_cost
        scale = float(paid.mean())
        warmth = min(max(work / (COOLING.ample * len(paid)), 0.01) ** 0.4, 1.0)
        return cls(style, style.hot * scale * warmth, style.cold * scale * warmth**0.5, style.rebate * scale)

    def temperature(self, progress: float) -> float:
        if progress > 1 - COOLING.quench or not self.hot:
            return self.cold * max(1 - progress, 0) / COOLING.quench / 2
        return float(self.hot * (self.cold / self.hot) ** (progress / (1 - COOLING.quench)))


def anneal(
    network: Network,
    potential: Floats,
    arcs: Mask,
    flow: Floats,
    style: Move,
    rng: np.random.Generator,
    budget: Budget,
    threads: int = 1,
) -> Floats:
    """Spends the budget on a feasible flow within `arcs`. The result is the best flow of the run's cooler half."""
    chosen = np.flatnonzero(arcs)
    if not len(chosen):
        return flow
    part, current = network.restricted(chosen), flow[chosen]
    budget.charge(2e-4 + 3e-9 * network.arcs)
    by_regions = has_regions(network) and style.regional
    side_by_side = threads if by_regions and not budget.repeatable else 1  # a work limit already counts every thread
    temperatures = Temperatures.fitted(style, part, current, budget.left * side_by_side)
    if by_regions:
        current = _cool_by_regions(part, potential, current, temperatures, rng, budget, threads)
    else:
        current = _cool(part, potential, current, temperatures, (0, 1), rng, budget)[1]
    polished = refit(part, current > 0, budget, start=current)
    result = np.zeros(network.arcs)
    result[chosen] = current if polished is None else polished
    return result


def has_regions(network: Network) -> bool:
    """Says whether threads should share one anneal of this network, and not run one each."""
    return network.nodes >= REGIONS.nodes // 2


def _cool(
    network: Network,
    potential: Floats,
    flow: Floats,
    temperatures: Temperatures,
    span: tuple[float, float],
    rng: np.random.Generator,
    budget: Budget,
) -> tuple[Floats, Floats]:
    """Cools through this span of the anneal's progress from 0 to 1, and returns the last flow and the best."""
    chain = temperatures.style.chain(network, flow, potential, temperatures.rebate, int(rng.integers(2**63)))
    length = min(max(budget.left / COOLING.slices, COOLING.shortest_slice), COOLING.longest_slice)
    forgotten = False
    while not budget.exhausted:
        progress = span[0] + (span[1] - span[0]) * budget.spent
        if progress > COOLING.forget and not forgotten:
            chain.forget_best()
            forgotten = True
        steps = chain.advance(int(length / WORK_PER_STEP) + 1, temperatures.temperature(progress))
        budget.charge(steps * WORK_PER_STEP + 1e-5)
    return chain.flow(), chain.best_flow()


def _cool_by_regions(
    network: Network,
    potential: Floats,
    flow: Floats,
    temperatures: Temperatures,
    rng: np.random.Generator,
    budget: Budget,
    threads: int,
) -> Floats:
    """Cools in stages. Each draws new regions, which are independent while the flow between them stands still."""

    def cool(
        region: Region, span: tuple[float, float], seconds: float, rng: np.random.Generator, share: Budget
    ) -> None:
        with share.portion(seconds) as portion:
            last, best = _cool(region.network, potential[region.nodes], region.flow, temperatures, span, rng, portion)
        flow[region.arcs] = best if span[1] > 1 - COOLING.quench else last

    flow = flow.copy()
    count = threads * -(-network.nodes // (REGIONS.nodes * threads))
    stages = int(min(max(budget.left / (REGIONS.stage_per_arc * network.arcs), 1), REGIONS.stages))
    for stage in range(stages):
        if budget.exhausted:
            break
        regions = split_into_regions(network, flow, count, rng, budget)
        span = (stage / stages, (stage + 1) / stages)
        with budget.portion(budget.left / (stages - stage)) as portion:
            each = portion.left / max(len(regions), 1) * (1 if portion.repeatable else min(threads, len(regions)))
            tasks = [partial(cool, region, span, each, rng.spawn(1)[0]) for region in regions]
            portion.run_all(tasks, threads)
    return flow
