"""The bound where plants compete: each visit to a choice of plants prices their limits, and bounds every choice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fcnf_core import Floats, Indices, Job, Mask
from fcnf_core.trees import AscentGraph, Extras, Plants, Prices, StreetMap
from fcnf_core.trees.location import Location
from fcnf_layers.streets.bound import StreetBound
from fcnf_layers.streets.guide import Guide, unpaid
from fcnf_layers.streets.suiting import full_streets


@dataclass(frozen=True)
class _Settings:
    most_enumerated: int = 14
    """Every choice among this many plants has a bound of its own."""
    most_lanes: int = 2_000_000
    """More plants are chosen by location, up to this many pairs with a sink. Beyond, the cheapest count as open."""
    location_share: float = 0.4
    least_location: float = 0.15
    """Each problem of location may add that share to the work so far, or bring it to this."""
    ascents_alone: int = 3
    """After this many visits to one choice, each adds one more program to its ascent."""
    remembered: int = 40
    """The choices whose ascents are kept, to estimate others by and to guide the search."""
    wear: float = 1e-3
    """How much less promising a choice looks, as a share of its bound, each time that it has guided the search."""


_SETTINGS = _Settings()
_MOST_PLANTS = 256
_PROHIBITIVE = 1e3


def plant_arcs(job: Job) -> Indices | None:
    """Returns the plants that need this bound, the dearest first, or None if a plain ascent will do.

    An ascent ignores limits, and with unit costs it pays an opening cost poorly. The plants must share one source.
    """
    structure, network, arcs = job.structure, job.structure.forwards, job.structure.plants
    costly = structure.has_opening_cost[arcs] & network.unit_cost.any()
    full = np.zeros_like(costly) if structure.is_uncapacitated else full_streets(structure, job.relaxation.flow)[arcs]
    if not (costly | full).any():
        return None
    source = np.bincount(network.tail[arcs[costly | full]]).argmax()
    chosen = (network.tail[arcs] == source) & (costly | structure.can_bind[arcs])
    arcs, compete = arcs[chosen], np.ptp(network.head[arcs[chosen]]) > 0
    if len(arcs) > _MOST_PLANTS or not (compete or full[chosen].all()):
        return None
    return np.asarray(arcs[np.argsort(-network.fixed_cost[arcs], kind="stable")], np.int32)


def plant_bound(job: Job, street_map: StreetMap, arcs: Indices, price: Floats | None) -> "PlantBound":
    """`price` is a first guess, for each of the network's arcs, of what a unit of its capacity is worth."""
    costly = int(np.count_nonzero(job.network.fixed_cost[arcs]))
    lanes = len(arcs) * np.count_nonzero(job.network.supply)
    if costly > _SETTINGS.most_enumerated and lanes <= _SETTINGS.most_lanes:
        return _ManyPlants(job, street_map, arcs, price, costly)
    return _FewPlants(job, street_map, arcs, price, min(costly, _SETTINGS.most_enumerated))


@dataclass(eq=False)
class _Visited:
    extras: Extras
    guide: Guide
    bound: float
    visits: int = 1
    uses: int = 0


class PlantBound(StreetBound):
    """Visits one choice of plants after another. A choice is a number with a bit for each of the first `told` plants.

    The other plants count as open. A subclass says which choice comes next, and what bound the visits give.
    """

    def __init__(self, job: Job, street_map: StreetMap, arcs: Indices, price: Floats | None, told: int) -> None:
        super().__init__(job, street_map)
        self._arcs, self._district = arcs, job.structure.component[job.structure.forwards.tail[arcs[0]]]
        self._told, self._all_open = told, 2**told - 1
        self._visited: dict[int, _Visited] = {}
        self._prices = {self._all_open: np.zeros(len(arcs)) if price is None else price[arcs]}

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
        network = self._below_sizes()
        if self._job.structure.has_sizes:  # the plants' capacities are priced here, and not by lines
            costs = {name: getattr(network, name).copy() for name in ("unit_cost", "fixed_cost")}
            for name, cost in costs.items():
                cost[self._arcs] = getattr(self._job.network, name)[self._arcs]
            network = network.replace(**costs)
        yield from self._choose(Plants(network, self._arcs, self._job.structure.component == self._district))

    def _choose(self, plants: Plants) -> Iterator[float]:
        raise NotImplementedError

    def _cut(self, plants: Plants, extras: Extras, choice: int, price: Floats) -> tuple[float, float]:
        """Raises the bound by one Benders cut. Returns the bound of this choice, and the work."""
        raise NotImplementedError

    def _reprice(self, plants: Plants, extras: Extras, choice: int) -> Floats:
        before = self._prices.get(choice, np.zeros(len(self._arcs)))
        price = plants.best_prices(extras, self._is_open(choice), before)
        if choice in self._visited:  # the extras favour the prices that they were found at, and overshoot
            price = before + (price - before) / (1 + self._visited[choice].visits) ** 0.5
        self._prices[choice] = price
        return price

    def _visit(self, plants: Plants, choice: int, price: Floats) -> Iterator[float]:
        earlier = self._visited.get(choice)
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
        self._visited.pop(choice, None)  # the latest visit stands last
        self._visited[choice] = _Visited(extras, guide, bound, visits, uses)
        if len(self._visited) > _SETTINGS.remembered:
            del self._visited[
                max(islice(self._visited, _SETTINGS.remembered), key=lambda other: self._visited[other].bound)
            ]
        yield work + 5e-9 * len(self._arcs) * (plants.network.arcs + (len(prices.moats.node) if prices.moats else 0))

    def _raise_district(self, bound: float) -> None:
        in_components = np.zeros(len(self.in_components))
        in_components[self._district] = bound
        self._raise(in_components)
        self._record()

    def _guide_of(self, graph: AscentGraph, prices: Prices, choice: int) -> Guide:
        surcharge = np.zeros(graph.network.arcs)
        surcharge[self._arcs] = np.where(self._is_open(choice), -1, _PROHIBITIVE)
        slack, price = unpaid(self._map, graph, prices.slack), float(self._prices[choice].max())
        return Guide(graph, slack, None, self._map.least(surcharge), price)

    def _is_open(self, choice: int) -> Mask:
        return np.array([place >= self._told or choice >> place & 1 for place in range(len(self._arcs))], np.bool_)


class _FewPlants(PlantBound):
    """Keeps a bound for every choice, and visits the one whose bound is lowest."""

    def _choose(self, plants: Plants) -> Iterator[float]:
        capacity = _sums(plants.capacity[: self._told]) + plants.capacity[self._told :].sum()
        self._bounds = np.where(capacity < plants.need, np.inf, 0.0)
        yield from self._visit(plants, self._all_open, self._prices[self._all_open])
        while not self.ended:
            choice = int(self._bounds.argmin())
            nearest = min(self._visited, key=lambda other: (other ^ choice).bit_count())
            extras, is_new = self._visited[nearest].extras, choice not in self._prices
            self.begun("plants")
            price = self._reprice(plants, extras, choice)
            yield self._cut(plants, extras, choice, price)[1]
            if not is_new:
                yield from self._visit(plants, choice, price)

    def _cut(self, plants: Plants, extras: Extras, choice: int, price: Floats) -> tuple[float, float]:
        constant, values = plants.cut(extras, self._is_open(choice), price)
        bounds = constant + float(values[self._told :].clip(max=0).sum()) + _sums(values[: self._told])
        np.maximum(self._bounds, bounds - _rounding(constant, values), out=self._bounds)
        self._raise_district(self._bounds.min())
        return float(self._bounds[choice]), 1.5e-3 + 1e-7 * extras.per_unit.size + 1e-8 * len(bounds)


class _ManyPlants(PlantBound):
    """Solves the problem of location that each visit leaves, and visits its best choice."""

    def _choose(self, plants: Plants) -> Iterator[float]:
        choice = self._all_open
        while not self.ended:
            yield from self._visit(plants, choice, self._prices[choice])
            extras, deadline = self._visited[choice].extras, self.work * (1 + _SETTINGS.location_share)
            self.begun("plants")
            location = Location(plants, extras)
            for work in location.solve(
                self._job.network.cost(self._job.relaxation.flow if self.flow is None else self.flow)
            ):
                yield work
                if self.work > max(deadline, _SETTINGS.least_location):
                    break
            self._raise_district(location.bound)
            if location.is_open is not None:
                choice = sum(1 << int(place) for place in np.flatnonzero(location.is_open[: self._told]))
            self._reprice(plants, extras, choice)

    def _cut(self, plants: Plants, extras: Extras, choice: int, price: Floats) -> tuple[float, float]:
        constant, values = plants.cut(extras, is_open := self._is_open(choice), price)
        self._raise_district(constant + float(values.clip(max=0).sum()) - _rounding(constant, values))
        return constant + float(values[is_open].sum()), 1.5e-3 + 1e-7 * extras.per_unit.size


def _rounding(constant: float, values: Floats) -> float:
    return 1e-13 * float(abs(constant) + np.abs(values).sum())


def _sums(values: Floats) -> Floats:
    """For each choice, the sum of the values that it takes."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
