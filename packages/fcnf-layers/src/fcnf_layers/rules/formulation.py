"""A problem and all its rules as one mixed-integer program."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core import Floats, Mask
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.rules import ON_LINKS, Choices, Limit, Sum
from fcnf_layers.bounds.mip.program import Numbers, Program
from fcnf_layers.bounds.mip.resolution import Resolution, resolution_of
from fcnf_layers.rules.ways import Reach, Scope

_HELD_SHARE = 0.05
_NOISE = 1e-13
"""Of the largest flow. A flow that is this near to a short decimal is taken to be it."""


class Formulation(Program):
    """Each way has a `flow`, and a `build` if anything hangs on that. Nodes have the columns that they need.

    Each attribute that lists columns has an entry for every way or every node, which is -1 where there is no column.
    Amounts are in the `resolution`'s unit. If it has a step, the program is only a relaxation.
    """

    def __init__(self, reach: Reach, scope: Scope, resolution: Resolution | None = None) -> None:
        self.reach, self.scope, self.problem = reach, scope, reach.problem
        self.ways, through = reach.ways(scope)
        self.resolution = resolution = resolution or self._resolution(through)
        super().__init__(resolution.tolerance)
        self._most_through = self._up(through)
        self._add_ways()
        self._add_nodes()
        self._add_sites()
        self._add_single_sources()
        self.limit_scales = np.array([self._add_limit(limit) for limit in reach.rules.limits])
        """What each of the last rows, which are the limits, was divided by."""
        self.limit_rows = np.arange(len(self.row_lower) - len(self.limit_scales), len(self.row_lower))

    @property
    def size(self) -> int:
        """What is held counts for little in the work, since HiGHS's presolve takes it out."""
        is_free = self.scope.links[self.ways.link]
        share = 1.0 if self.scope.held is None or not len(is_free) else _HELD_SHARE + is_free.mean() / 2
        return int(share * super().size)

    def plan_in(self, solution: Floats) -> tuple[Floats, Choices]:
        """The signed flow of a solution, and its choices. What no limit could want idle is left to the flow."""
        ways, unit, count = self.ways, self.resolution.unit, len(self.problem.links)
        values = np.append(solution, np.nan)
        built = values[self.build].round()
        amount = np.where(built == 0, 0.0, unit * values[self.flow].clip(min=0))
        flow = _tidied(np.bincount(ways.link, ways.sign * amount, count).astype(np.float64))
        copies = np.bincount(ways.link, np.nan_to_num(built), count).astype(np.float64) * self.reach.may_idle_link
        size = np.full(count, -1, np.int32)
        size[ways.link[built > 0]] = ways.size[built > 0]
        is_open = (values[self.open] > 0.5) & self.reach.may_idle_node
        return flow, Choices(copies, size, is_open, _tidied(unit * np.nan_to_num(values[self.unmet])))

    def start_from(self, plan: Candidate) -> None:
        ways, values = self.ways, np.zeros(len(self.cost) + 1)
        is_taken = ((plan.flow[ways.link] < 0) == (ways.sign < 0)) & (plan.size[ways.link] == ways.size)
        values[self._pick] = is_taken & (plan.copies[ways.link] > 0)
        values[self._feed] = is_taken & (plan.flow[ways.link] != 0)
        values[self.build] = is_taken * plan.copies[ways.link]
        values[self.open], values[self.skip] = plan.is_open, plan.unmet > 0
        self.start = values[self.opening].clip(self.lower, self.upper[self.opening])

    def objective(self, cost: float) -> tuple[float, Floats]:
        """Without a plan's cost to go by, a small part of the dearest conceivable one stands in."""
        return super().objective(cost if math.isfinite(cost) else 1e-3 * float(np.abs(self.cost) @ self.upper))

    def _resolution(self, through: Floats) -> Resolution:
        problem, rules, ways = self.problem, self.reach.rules, self.ways
        at_links = (ways.room, ways.holds, problem.links.min_flow, rules.links.min_if_open)
        supply = np.minimum(problem.sites.supply, self.reach.demand)
        return resolution_of(
            np.concatenate([*at_links, through, supply, problem.customers.demand, rules.nodes.min_if_open])
        )

    def _add_ways(self) -> None:
        problem, rules, ways, held = self.problem, self.reach.rules, self.ways, self.scope.held
        links, link, on_links = problem.links, self.ways.link, self.reach.rules.links
        length = links.length[link] * (ways.size >= 0)
        fixed_cost = links.fixed_cost[link] + length * np.append(problem.catalogues.fixed_cost, 0.0)[ways.size]
        unit_cost = links.unit_cost[link] + length * np.append(problem.catalogues.unit_cost, 0.0)[ways.size]
        self.flow = self.add_columns(self._up(ways.room), unit_cost * self.resolution.unit)

        is_ruled = (
            (on_links.least > 0) | (on_links.most > 1) | (on_links.min_if_open > 0) | self.reach.rules.counted("arc")
        )
        is_ruled |= (links.catalogue >= 0) | (np.bincount(rules.group)[rules.group] > 1)
        is_ruled |= links.two_way & self.reach.may_go_to_and_fro
        is_ruled |= rules.single_source[links.head] | (rules.single_source[links.tail] & links.two_way)
        has_build = is_ruled[link] | (fixed_cost > 0)
        least, most = np.zeros(len(ways)), ways.most_copies
        if held is not None:
            least, most = (np.where(self.scope.links[link], free, held.copies[link]) for free in (least, most))
        self.build = self._openings_at(has_build, most, fixed_cost, least)
        self._at_most(has_build, self.flow, self.build, self._up(ways.holds))
        self._at_least(has_build, self.flow, self.build, self._down(on_links.min_if_open[link]))
        self._sum_by(link, on_links.least > 0, 1.0, np.inf, self.build)
        self._sum_by(link, links.min_flow > 0, self._down(links.min_flow), np.inf, self.flow)

        group = rules.group[link]
        has_rivals = np.bincount(group, has_build, len(links)) > 1
        self._pick = self._openings_at(has_pick := has_rivals[group] & (most > 1), np.ones(len(ways)))
        self._at_most(has_pick, self.build, self._pick, most)
        self._sum_by(group, has_rivals, -np.inf, 1.0, np.where(has_pick, self._pick, self.build))

    def _add_nodes(self) -> None:
        problem, ways, unit, held = self.problem, self.ways, self.resolution.unit, self.scope.held
        supply, customers, each = problem.sites.supply, problem.customers, np.arange(problem.nodes)
        demand, skippable = customers.demand, customers.skippable
        self.given = self._columns_at(supply > 0, self._up(np.minimum(supply, self.reach.demand)))
        if not problem.spare_supply:
            self._sum_by(each, supply > 0, self._down(supply), np.inf, self.given)
        price = np.nan_to_num(customers.unmet_cost, posinf=0) * unit
        self.unmet = self._columns_at(customers.optional, self._up(demand), price)
        least, most = np.zeros(problem.nodes), np.ones(problem.nodes)
        if held is not None:
            least, most = (np.where(self.scope.nodes, free, held.unmet > 0) for free in (least, most))
        self.skip = self._openings_at(skippable, most, customers.skip_cost, least)
        self._at_most(skippable, self.unmet, self.skip, self._up(demand))
        self._at_least(skippable, self.unmet, self.skip, self._down(demand))

        moves = np.flatnonzero(ways.start != ways.end)
        self.add_rows(
            self._down(demand),
            self._up(demand),
            (ways.end[moves], self.flow[moves], 1.0),
            (ways.start[moves], self.flow[moves], -1.0),
            *((each[columns >= 0], columns[columns >= 0], 1.0) for columns in (self.given, self.unmet)),
        )

    def _add_sites(self) -> None:
        sites, ways, held = self.problem.sites, self.ways, self.scope.held
        at_nodes, through = self.reach.rules.nodes, self._most_through
        has_opening = (sites.fixed_cost > 0) | (at_nodes.min_if_open > 0) | self.reach.rules.counted("node")
        is_site = has_opening | np.isfinite(sites.capacity) | (sites.unit_cost != 0) | (at_nodes.most == 0)
        is_site |= self.reach.rules.counted("throughput")
        self.through = self._columns_at(is_site, through, sites.unit_cost * self.resolution.unit)
        row, entering, giving = np.cumsum(is_site) - 1, is_site[ways.end], is_site & (self.given >= 0)
        which = np.append(row[ways.end[entering]], row[giving])
        self.add_sums(self.through[is_site], which, np.append(self.flow[entering], self.given[giving]), 1.0)

        least, most = at_nodes.least, at_nodes.most
        if held is not None:
            least, most = (np.where(self.scope.nodes, free, held.is_open) for free in (least, most))
        self.open = self._openings_at(has_opening, most, sites.fixed_cost, least)
        self._at_most(has_opening, self.through, self.open, through)
        self._at_least(has_opening, self.through, self.open, self._down(at_nodes.min_if_open))
        room = self._up(ways.room)
        for ends in (ways.start, ways.end):  # these rows cut off no plan, and make the bound far stronger
            self._at_most(
                (has_opening & (least < most))[ends] & (room < through[ends]), self.flow, self.open[ends], room
            )

    def _add_single_sources(self) -> None:
        problem, ways, is_single = self.problem, self.ways, self.reach.rules.single_source
        feeds = is_single[ways.end]
        is_apart = feeds & (self.reach.may_idle_link[ways.link] | (ways.most_copies > 1))
        self._feed = self._openings_at(is_apart, np.ones(len(ways)))
        self._at_most(is_apart, self.flow, self._feed, self._up(ways.room))
        feed = np.where(is_apart, self._feed, self.build)
        self._sum_by(ways.end, is_single, -np.inf, 1.0, feed)
        # The one way in must bring all that the node needs, unless the node has a supply or can do with a part.
        customers = problem.customers
        needed = np.where(np.isfinite(customers.unmet_cost) | (problem.sites.supply > 0), 0.0, customers.demand)
        needed[np.bincount(ways.start, minlength=problem.nodes) * customers.skippable > 0] = 0.0
        is_free = self.scope.links[ways.link] if self.scope.held is not None else True
        self._at_least(feeds & is_free, self.flow, feed, self._down(needed)[ways.end])

    def _add_limit(self, limit: Limit) -> float:
        parts = [self._terms_of(part) for part in limit.sums]
        columns, place = np.unique(np.concatenate([np.arange(0), *(part[0] for part in parts)]), return_inverse=True)
        weights = np.bincount(place, np.concatenate([np.zeros(0), *(part[1] for part in parts)]), len(columns))
        constant, sizes = sum(part[2] for part in parts), np.abs(weights[weights != 0])
        scale = 2.0 ** round(math.log2(sizes.min() * sizes.max()) / 2) if len(sizes) else 1.0
        least, most = ((side - constant) / scale for side in (limit.least, limit.most))
        self.add_rows([least], [most], (0, columns[weights != 0], weights[weights != 0] / scale))
        return scale

    def _terms_of(self, part: Sum) -> tuple[Numbers, Floats, float]:
        """The columns, their weights and a constant."""
        ways, unit, demand = self.ways, self.resolution.unit, self.problem.customers.demand
        weights = np.zeros(len(self.problem.links) if part.per in ON_LINKS else len(demand))
        weights[part.items], constant = part.weights, 0.0
        if part.per in ON_LINKS:
            weights = weights[ways.link] * (1.0 if part.of_size is None else np.append(part.of_size, 0.0)[ways.size])
        if part.per == "served":
            constant, is_skippable = float(weights[demand > 0].sum()), self.skip >= 0
            columns = np.where(is_skippable, self.skip, self.unmet)
            weights = -weights * np.where(is_skippable, 1.0, unit / np.where(demand > 0, demand, 1.0))
        else:
            columns = {"arc": self.build, "flow": self.flow, "node": self.open, "throughput": self.through}[part.per]
            weights = weights * (unit if part.per in ("flow", "throughput") else 1.0)
        return columns[columns >= 0], weights[columns >= 0], constant

    def _up(self, amounts: Floats) -> Floats:
        return self.resolution.up(amounts / self.resolution.unit)

    def _down(self, amounts: Floats) -> Floats:
        return self.resolution.down(amounts / self.resolution.unit)

    def _columns_at(self, chosen: Mask, upper: Floats, cost: ArrayLike = 0.0) -> Numbers:
        columns = np.full(len(chosen), -1)
        columns[chosen] = self.add_columns(upper[chosen], _at(chosen, cost))
        return columns

    def _openings_at(self, chosen: Mask, upper: Floats, cost: ArrayLike = 0.0, lower: ArrayLike = 0.0) -> Numbers:
        columns = np.full(len(chosen), -1)
        columns[chosen] = self.add_openings(upper[chosen], _at(chosen, cost), _at(chosen, lower))
        return columns

    def _at_most(self, chosen: Mask, amount: Numbers, opening: Numbers, factor: Floats) -> None:
        each = np.arange(np.count_nonzero(chosen))
        self.add_rows(
            -np.inf, np.zeros(len(each)), (each, amount[chosen], 1.0), (each, opening[chosen], -factor[chosen])
        )

    def _at_least(self, chosen: Mask, amount: Numbers, opening: Numbers, factor: Floats) -> None:
        each = np.arange(np.count_nonzero(chosen := chosen & (factor > 0)))
        self.add_rows(
            np.zeros(len(each)), np.inf, (each, amount[chosen], 1.0), (each, opening[chosen], -factor[chosen])
        )

    def _sum_by(self, owner: Numbers, chosen: Mask, least: ArrayLike, most: ArrayLike, columns: Numbers) -> None:
        """A row for each chosen owner, which limits the sum of the columns that it owns."""
        counts = chosen[owner] & (columns >= 0)
        self.add_rows(
            _at(chosen, least), _at(chosen, most), ((np.cumsum(chosen) - 1)[owner[counts]], columns[counts], 1.0)
        )


def _at(chosen: Mask, values: ArrayLike) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), chosen.shape)[chosen]


def _tidied(amounts: Floats) -> Floats:
    short = amounts.round(6)
    return np.where(np.abs(amounts - short) <= _NOISE * np.abs(amounts).max(initial=0), short, amounts) + 0.0
