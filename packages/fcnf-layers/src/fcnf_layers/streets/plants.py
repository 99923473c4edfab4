"""The bound where plants compete: it visits the choice of plants whose bound is lowest, and cuts it off."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fcnf_core import Floats, Indices, Job, Mask
from fcnf_core.trees import AscentGraph, Extras, Plants, Prices, StreetMap
from fcnf_layers.streets.bound import StreetBound
from fcnf_layers.streets.guide import Guide, unpaid
from fcnf_layers.streets.suiting import full_streets


@dataclass(frozen=True)
class _Settings:
    most_enumerated: int = 14
    """Every choice among this many plants has a bound of its own. The cheapest of any more are taken as open."""
    costly: float = 30.0
    """An arc from the source that cannot fill up is a plant if its fixed cost is this many times the mean."""
    ascents_alone: int = 3
    """After this many visits to one choice, each adds one more program to its ascent."""
    remembered: int = 40
    """The choices whose ascents are kept, to estimate others by and to guide the search."""
    wear: float = 1e-3
    """How much less promising a choice looks, as a share of its bound, each time that it has guided the search."""


_SETTINGS = _Settings()
MOST_PLANTS = 48
_PROHIBITIVE = 1e3


def plant_arcs(job: Job) -> Indices | None:
    """Those of the source that has most, from the dearest to open; None if they are too few or many, or no matter."""
    structure, network = job.structure, job.structure.forwards
    passes_on = np.bincount(network.tail, minlength=network.nodes) > 0
    arcs = np.flatnonzero((network.supply[network.tail] > 0) & passes_on[network.head])
    costly = (network.fixed_cost[arcs] > _SETTINGS.costly * network.fixed_cost.mean()) & network.unit_cost.any()
    full = full_streets(structure, job.relaxation.flow)[arcs] if not structure.loose else np.zeros_like(costly)
    if not (costly | full).any():
        return None
    source = np.bincount(network.tail[arcs[costly | full]]).argmax()
    arcs = arcs[(network.tail[arcs] == source) & (costly | structure.can_bind[arcs])]
    if not 2 <= len(np.unique(network.head[arcs])) <= len(arcs) <= MOST_PLANTS:
        return None
    return np.asarray(arcs[np.argsort(-network.fixed_cost[arcs], kind="stable")], np.int32)


@dataclass(eq=False)
class _Visited:
    extras: Extras
    guide: Guide
    bound: float
    visits: int = 1
    uses: int = 0


class PlantBound(StreetBound):
    """A choice is a number with a bit for each enumerated plant."""

    def __init__(self, job: Job, street_map: StreetMap, arcs: Indices, price: Floats | None) -> None:
        super().__init__(job, street_map)
        self._arcs, self._district = arcs, job.structure.component[job.structure.forwards.tail[arcs[0]]]
        self._enumerated = min(int(np.count_nonzero(job.network.fixed_cost[arcs])), _SETTINGS.most_enumerated)
        self._visited: dict[int, _Visited] = {}
        self._bounds = np.zeros(2**self._enumerated)
        self._prices = {len(self._bounds) - 1: np.zeros(len(arcs)) if price is None else price[arcs]}

    def guide(self) -> Guide:
        known = [visited for visited in self._visited.values() if np.isfinite(visited.bound)]
        if not known:
            return Guide()
        best = min(known, key=lambda visited: visited.bound * (1 + _SETTINGS.wear * visited.uses))
        best.uses += 1
        return best.guide

    def lately_gained(self) -> float:
        """Many choices can hold the bound at one level for long, so it has not stalled until one stands out."""
        settled = max((visited.visits for visited in self._visited.values()), default=0) > 3 * _SETTINGS.ascents_alone
        return super().lately_gained() if settled else np.inf

    def steps(self) -> Iterator[float]:
        network = self._lined()
        if self._job.structure.has_sizes:  # the plants' capacities are priced here, and not by lines
            costs = {name: getattr(network, name).copy() for name in ("unit_cost", "fixed_cost")}
            for name, cost in costs.items():
                cost[self._arcs] = getattr(self._job.network, name)[self._arcs]
            network = network.replace(**costs)
        plants = Plants(network, self._arcs, self._job.structure.component == self._district)
        capacity = _sums(plants.capacity[: self._enumerated]) + plants.capacity[self._enumerated :].sum()
        self._bounds[capacity < plants.need] = np.inf
        choice = len(self._bounds) - 1
        yield from self._visit(plants, choice, self._prices[choice])
        while not self.ended:
            choice = int(self._bounds.argmin())
            nearest = min(self._visited, key=lambda other: (other ^ choice).bit_count())
            extras, is_new = self._visited[nearest].extras, choice not in self._prices
            self.begun("plants")
            price = plants.best_prices(
                extras, self._is_open(choice), self._prices.get(choice, np.zeros(len(self._arcs)))
            )
            if choice in self._visited:  # the extras favour the prices that they were found at, and overshoot
                price = (
                    self._prices[choice] + (price - self._prices[choice]) / (1 + self._visited[choice].visits) ** 0.5
                )
            self._prices[choice] = price
            yield self._cut(plants, extras, choice, price)[1]
            if not is_new:
                yield from self._visit(plants, choice, price)

    def _visit(self, plants: Plants, choice: int, price: Floats) -> Iterator[float]:
        earlier = self._visited.pop(choice, None)
        visits, uses, opening = (earlier.visits + 1, earlier.uses, None) if earlier else (1, 0, None)
        graph, prices = yield from self._ascend(plants.priced(price, self._is_open(choice)))
        programs = 0
        for step in self._programs(graph, prices) if visits > _SETTINGS.ascents_alone else ():
            if not isinstance(step, tuple):
                yield step
                continue
            (prices, opening), programs = step, programs + 1
            if programs >= 2 * (visits - _SETTINGS.ascents_alone):
                break
        extras, elsewhere = plants.extras(graph, prices), prices.in_components(self._job.structure.component)
        elsewhere[self._district] = 0
        self._raise(elsewhere)
        self.suggested = graph.flow(prices) if visits == 1 else self.suggested
        bound, work = self._cut(plants, extras, choice, plants.best_prices(extras, self._is_open(choice), price))
        guide = replace(self._guide_of(graph, prices, choice), opening=opening)
        self._visited[choice] = _Visited(
            extras, guide, bound if np.isfinite(self._bounds[choice]) else np.inf, visits, uses
        )
        if len(self._visited) > _SETTINGS.remembered:
            del self._visited[
                max(islice(self._visited, _SETTINGS.remembered), key=lambda other: self._visited[other].bound)
            ]
        yield work + 5e-9 * len(self._arcs) * (plants.network.arcs + (len(prices.moats.node) if prices.moats else 0))

    def _cut(self, plants: Plants, extras: Extras, choice: int, price: Floats) -> tuple[float, float]:
        """Raises the bound of every choice. Returns that of this one, and the work."""
        constant, values = plants.cut(extras, self._is_open(choice), price)
        bounds = constant + float(values[self._enumerated :].clip(max=0).sum()) + _sums(values[: self._enumerated])
        np.maximum(self._bounds, bounds - 1e-13 * (abs(constant) + np.abs(values).sum()), out=self._bounds)
        in_components = np.zeros(len(self.in_components))
        in_components[self._district] = self._bounds.min()
        self._raise(in_components)
        self._record()
        return float(self._bounds[choice]), 1.5e-3 + 1e-7 * extras.per_unit.size + 1e-8 * len(bounds)

    def _guide_of(self, graph: AscentGraph, prices: Prices, choice: int) -> Guide:
        surcharge = np.zeros(graph.network.arcs)
        surcharge[self._arcs] = np.where(self._is_open(choice), -1, _PROHIBITIVE)
        return Guide(graph, unpaid(self._map, graph, prices.slack), None, self._map.least(surcharge))

    def _is_open(self, choice: int) -> Mask:
        places = np.arange(len(self._arcs))
        return (places >= self._enumerated) | (choice >> places & 1).astype(np.bool_)


def _sums(values: Floats) -> Floats:
    """For each choice, the sum of the values that it takes."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
