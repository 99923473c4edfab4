"""The bound where plants compete: each visit to a choice of plants prices their limits, and bounds every choice."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats, Indices, Job, Mask
from fcnf_core.trees import AscentGraph, Extras, Plants, Prices, StreetMap
from fcnf_core.trees.location import Location
from fcnf_layers.streets.bound import Solved, StreetBound
from fcnf_layers.streets.bundle import WORK_PER_MOVE, Bundle
from fcnf_layers.streets.guide import Guide, unpaid
from fcnf_layers.streets.suiting import full_streets


@dataclass(frozen=True)
class _Settings:
    most_enumerated: int = 14
    """Every choice among this many plants has a bound of its own."""
    most_lanes: int = 2_000_000
    """More plants are chosen as depots are, up to this many pairs with a sink. Beyond, the cheapest count as open."""
    location_share: float = 0.4
    least_location: float = 0.15
    """Each such choice may add that share to the work so far, or else bring the work to this amount."""
    ascents_alone: int = 8
    """Programs follow a choice's ascents after this many visits, or sooner if its prices have settled."""
    programs: int = 3
    """A visit then has this many, and two more for each time that the prices have settled since."""
    settlings: int = 3
    """The bound is not said to have stalled before that has happened so often to one choice."""
    mispriced: float = 0.1
    """A visit was mispriced if its extras show that other prices would close this share of the choice's gap."""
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
    """What the visits to one choice have left. Its `bound` and `extras` are those of the last."""

    bundle: Bundle
    extras: Extras
    guide: Guide
    bound: float
    visits: int
    programs: int
    """How many followed the last ascent."""
    is_mispriced: bool
    """Whether its extras showed that other prices would do much better."""
    uses: int = 0
    """How often it has guided the search."""


class PlantBound(StreetBound):
    """Visits one choice of plants after another. A subclass says which comes next, and what bound the visits give.

    A choice is a number with a bit for each of the first `optional` plants. The other plants count as open.
    """

    def __init__(self, job: Job, street_map: StreetMap, arcs: Indices, price: Floats | None, optional: int) -> None:
        super().__init__(job, street_map)
        self._arcs, self._district = arcs, job.structure.component[job.structure.forwards.tail[arcs[0]]]
        self._optional, self._all_open = optional, 2**optional - 1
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
        most = _SETTINGS.programs + 2 * _SETTINGS.settlings
        settled = any(visited.programs >= most for visited in self._visited.values())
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
        """Prices a choice by the extras while they promise much. They understate prices, so then its loads decide."""
        before, visited = self._prices.get(choice, np.zeros(len(self._arcs))), self._visited.get(choice)
        if visited is None or visited.is_mispriced:
            price = plants.best_prices(extras, self._is_open(choice), before)
            if visited:  # the extras favour the prices that they were found at, and overshoot
                price = before + (price - before) / (1 + visited.visits) ** 0.5
        else:
            price = visited.bundle.next_prices(self._cost)
        self._prices[choice] = price
        return price

    def _programs_after(self, earlier: _Visited | None) -> int:
        if earlier is None:
            return 0
        if earlier.programs:
            return earlier.programs + 2 * earlier.bundle.is_settled
        return _SETTINGS.programs * (earlier.bundle.is_settled or earlier.visits >= _SETTINGS.ascents_alone)

    def _visit(self, plants: Plants, choice: int, price: Floats) -> Iterator[float]:
        """Bounds the streets with a choice of plants at these prices, and cuts every choice by what that shows."""
        earlier, is_open = self._visited.get(choice), self._is_open(choice)
        visits, uses = (earlier.visits + 1, earlier.uses) if earlier else (1, 0)
        bundle, programs = earlier.bundle if earlier else Bundle(len(price)), self._programs_after(earlier)
        graph, by_ascent = yield from self._ascend(plants.priced(price, is_open))
        solved = yield from self._last_of(programs, graph, by_ascent)
        prices, flow = (solved.prices, solved.flow) if solved else (by_ascent, graph.flow(by_ascent))
        if earlier and not earlier.programs:
            bundle.lift(float(prices.at_nodes.sum() - by_ascent.at_nodes.sum()))
        at_price = float(prices.at_nodes.sum() + (plants.fixed_cost - price * plants.capacity)[is_open].sum())
        bundle.add(price, at_price, (flow[self._arcs] - plants.capacity) * is_open)
        extras, elsewhere = plants.extras(graph, prices), prices.in_components(self._job.structure.component)
        elsewhere[self._district] = 0
        self._raise(elsewhere)
        self.suggested = flow if visits == 1 or solved else self.suggested
        bound, work = self._cut(plants, extras, choice, plants.best_prices(extras, is_open, price))
        is_mispriced = bool(bound + elsewhere.sum() - bundle.best > _SETTINGS.mispriced * (self._cost - bundle.best))
        guide = replace(self._guide_of(graph, prices, choice), opening=solved.opening if solved else None)
        self._remember(choice, _Visited(bundle, extras, guide, bound, visits, programs, is_mispriced, uses))
        members = len(prices.moats.node) if prices.moats else 0
        yield work + WORK_PER_MOVE + 5e-9 * len(self._arcs) * (plants.network.arcs + members)

    def _remember(self, choice: int, visited: _Visited) -> None:
        """Of too many choices, it forgets the one with the highest bound, unless that is the latest."""
        self._visited.pop(choice, None)
        if len(self._visited) >= _SETTINGS.remembered:
            del self._visited[max(self._visited, key=lambda other: self._visited[other].bound)]
        self._visited[choice] = visited

    def _last_of(self, programs: int, graph: AscentGraph, prices: Prices) -> Generator[float, None, Solved | None]:
        """Runs up to this many programs, and returns what the last has found."""
        solved = None
        for step in self._programs(graph, prices) if programs else ():
            if not isinstance(step, Solved):
                yield step
                continue
            solved, programs = step, programs - 1
            if not programs:
                break
        return solved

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
        return np.array([place >= self._optional or choice >> place & 1 for place in range(len(self._arcs))], np.bool_)


class _FewPlants(PlantBound):
    """Keeps a bound for every choice, and visits the one whose bound is lowest."""

    def _choose(self, plants: Plants) -> Iterator[float]:
        capacity = _sums(plants.capacity[: self._optional]) + plants.capacity[self._optional :].sum()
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
        bounds = constant + float(values[self._optional :].clip(max=0).sum()) + _sums(values[: self._optional])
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
            for work in location.solve(self._cost):
                yield work
                if self.work > max(deadline, _SETTINGS.least_location):
                    break
            self._raise_district(location.bound)
            if location.is_open is not None:
                choice = sum(1 << int(place) for place in np.flatnonzero(location.is_open[: self._optional]))
            self._reprice(plants, extras, choice)

    def _cut(self, plants: Plants, extras: Extras, choice: int, price: Floats) -> tuple[float, float]:
        constant, values = plants.cut(extras, is_open := self._is_open(choice), price)
        self._raise_district(constant + float(values.clip(max=0).sum()) - _rounding(constant, values))
        return constant + float(values[is_open].sum()), 1.5e-3 + 1e-7 * extras.per_unit.size


def _rounding(constant: float, values: Floats) -> float:
    return 1e-13 * float(abs(constant) + np.abs(values).sum())


def _sums(values: Floats) -> Floats:
    """Returns, for each choice, the sum of the values of its open plants."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
