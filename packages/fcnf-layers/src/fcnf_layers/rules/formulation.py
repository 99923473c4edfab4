"""A problem and all its rules as one mixed-integer program."""

import math

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.cases import Amounts
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import ON_LINKS, Choices, Limit, Sum
from fcnf_layers.bounds.mip.program import Numbers
from fcnf_layers.bounds.mip.resolution import Resolution, resolution_of
from fcnf_layers.rules.blocks import Blocks
from fcnf_layers.rules.lanes import Lanes, amounts_at, balance_of, lanes_of
from fcnf_layers.rules.ways import Reach, Scope

_HELD_SHARE = 0.05
_NOISE = 1e-13
"""Of the largest flow. A flow that is this near to a short decimal is taken to be it."""


class Formulation(Blocks):
    """Each way has a `load` in each period, and a `build` if anything hangs on that. Each lane has a `flow`.

    Without products or periods, ways and lanes are the same, and so are their columns. Each row of the `amounts` may
    have `given` and `unmet`, and each node `skip`, `open` and, in each period, `through`.
    Amounts are in the `resolution`'s unit. If it has a step, the program is only a relaxation.
    """

    def __init__(self, reach: Reach, scope: Scope, resolution: Resolution | None = None) -> None:
        self.reach, self.scope, self.problem = reach, scope, reach.problem
        steps, through = reach.steps(scope)
        self.ways, self.amounts = reach.ways(scope, steps), self.problem.amounts
        self._steps = self.ways if self.problem.cases is None else steps
        self.lanes = lanes_of(reach, scope, self._steps)
        self.resolution = resolution = resolution or self._resolution(through)
        super().__init__(resolution.tolerance)
        self._most_through = self._up(through)
        self._has_turns = self.problem.cases is not None and reach.may_go_to_and_fro
        self._add_ways()
        self.flow = self.load[0] if self.problem.cases is None else self._add_lanes()
        self._add_service()
        self._add_balances()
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

    def plan_in(self, solution: Floats) -> tuple[Floats | Flows, Choices]:
        """The signed flows of a solution, and its choices. What no limit could want idle is left to the flows."""
        ways, lanes, unit, count = self.ways, self.lanes, self.resolution.unit, len(self.problem.links)
        values = np.append(solution, np.nan)
        built = values[self.build].round()
        is_shut = built == 0 if self.problem.cases is None else (np.bincount(ways.link, built, count) == 0)[lanes.link]
        amount = lanes.sign * np.where(is_shut, 0.0, unit * values[self.flow].clip(min=0))
        copies = np.bincount(ways.link, np.nan_to_num(built), count).astype(np.float64) * self.reach.may_idle_link
        size = np.full(count, -1, np.int32)
        size[ways.link[built > 0]] = ways.size[built > 0]
        is_open = (values[self.open] > 0.5) & self.reach.may_idle_node
        choices = Choices(copies, size, is_open, _tidied(unit * np.nan_to_num(values[self.unmet])))
        if self.problem.cases is None:
            return _tidied(np.bincount(lanes.link, amount, count).astype(np.float64)), choices
        return Flows.of(lanes.link, lanes.product, lanes.period, _tidied(amount)), choices

    def start_from(self, plan: Candidate) -> None:
        ways, steps, values = self.ways, self._steps, np.zeros(len(self.cost) + 1)
        forwards, backwards = plan.directions
        is_used = np.where(steps.sign < 0, backwards[steps.link], forwards[steps.link])
        is_taken = plan.size[ways.link] == ways.size
        if self.problem.cases is None:
            is_taken &= backwards[ways.link] == (ways.sign < 0)
            is_used &= is_taken
        values[self._pick] = is_taken & (plan.copies[ways.link] > 0)
        values[self._feed] = is_used
        values[self.build] = is_taken * plan.copies[ways.link]
        values[self.open], values[self.skip] = plan.is_open, plan.unmet > 0
        if not self._has_turns:
            self.start = values[self.opening].clip(self.lower, self.upper[self.opening])

    def objective(self, cost: float) -> tuple[float, Floats]:
        """Without a plan's cost to go by, a small part of the dearest conceivable one stands in."""
        return super().objective(cost if math.isfinite(cost) else 1e-3 * float(np.abs(self.cost) @ self.upper))

    def _resolution(self, through: Floats) -> Resolution:
        problem, rules, ways = self.problem, self.reach.rules, self.ways
        at_links = (ways.room, ways.holds, problem.links.min_flow, rules.links.min_if_open)
        supply = np.minimum(self.amounts.supply, self.reach.demand)
        return resolution_of(np.concatenate([*at_links, through, supply, self.amounts.demand, rules.nodes.min_if_open]))

    def _add_ways(self) -> None:
        problem, rules, ways, held = self.problem, self.reach.rules, self.ways, self.scope.held
        links, link, on_links = problem.links, self.ways.link, self.reach.rules.links
        length = links.length[link] * (ways.size >= 0)
        fixed_cost = links.fixed_cost[link] + length * np.append(problem.catalogues.fixed_cost, 0.0)[ways.size]
        unit_cost = length * np.append(problem.catalogues.unit_cost, 0.0)[ways.size]
        if problem.cases is None:  # otherwise the lanes pay the link's own
            unit_cost += links.unit_cost[link]
        always = self._always(np.ones(len(ways), np.bool_))
        self.load = self.columns_at(always, self._up(ways.room), self._weighted(unit_cost))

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
        self.build = self.openings_at(has_build, most, fixed_cost, least)
        self.at_most(has_build, self.load, self.build, self._up(ways.holds))
        self.at_least(has_build, self.load, self.build, self._down(on_links.min_if_open[link]))
        self.sum_by(link, on_links.least > 0, 1.0, np.inf, self.build)
        for load in self.load if links.min_flow.any() else ():
            self.sum_by(link, links.min_flow > 0, self._down(links.min_flow), np.inf, load)

        group = rules.group[link]
        has_rivals = np.bincount(group, has_build, len(links)) > 1
        self._pick = self.openings_at(has_pick := has_rivals[group] & (most > 1), np.ones(len(ways)))
        self.at_most(has_pick, self.build, self._pick, most)
        self.sum_by(group, has_rivals, -np.inf, 1.0, np.where(has_pick, self._pick, self.build))

    def _add_lanes(self) -> Numbers:
        """The lanes of a link in one period add up to the loads of its ways."""
        problem, lanes, count = self.problem, self.lanes, len(self.problem.links)
        unit_cost = problem.link_costs.at(lanes.product, lanes.link) + self._further_site_cost(lanes, lanes.end)
        flow = self.add_columns(self._up(lanes.room), unit_cost * problem.weight[lanes.period] * self.resolution.unit)
        of_loads = (np.arange(len(problem.weight))[:, None] * count + self.ways.link).ravel()
        of_lanes = lanes.period.astype(np.int64) * count + lanes.link
        sums, row = np.unique(np.append(of_lanes, of_loads), return_inverse=True)
        terms = (row[: len(lanes)], flow, 1.0), (row[len(lanes) :], self.load.ravel(), -1.0)
        self.add_rows(np.zeros(len(sums)), 0.0, *terms)
        if self._has_turns:  # a product that went both ways at once would cancel
            turn = self.openings_at(is_two_way := problem.links.two_way[lanes.link], 1.0)
            self.at_most(is_two_way, flow, turn, self._up(lanes.room))
            pairs, pair = np.unique([lanes.link, lanes.product, lanes.period], axis=1, return_inverse=True)
            self.sum_by(pair.ravel(), problem.links.two_way[pairs[0]], -np.inf, 1.0, turn)
        return flow

    def _further_site_cost(self, owner: Lanes | Amounts, node: Indices) -> Floats:
        """What the product of each lane, or of each row of the amounts, pays at a node beyond the node's own cost."""
        return self.problem.site_costs.at(owner.product, node) - self.problem.sites.unit_cost[node]

    def _add_service(self) -> None:
        problem, rows, held = self.problem, self.amounts, self.scope.held
        demand, skippable = rows.demand, problem.customers.skippable
        weight, price = problem.weight[rows.period] * self.resolution.unit, self._further_site_cost(rows, rows.node)
        can_give, most = (rows.supply > 0) & np.isfinite(price), self._up(np.minimum(rows.supply, self.reach.demand))
        self.given = self.columns_at(can_give, most, np.nan_to_num(price, posinf=0) * weight)
        if not problem.spare_supply:
            self.sum_by(np.arange(len(rows)), rows.supply > 0, self._down(rows.supply), np.inf, self.given)
        is_skippable = skippable[rows.node] & (demand > 0)
        is_optional = is_skippable | (np.isfinite(rows.unmet_cost) & (demand > 0))
        self.unmet = self.columns_at(is_optional, self._up(demand), np.nan_to_num(rows.unmet_cost, posinf=0) * weight)
        least, most = np.zeros(problem.nodes), np.ones(problem.nodes)
        if held is not None:
            least, most = (np.where(self.scope.nodes, free, held.unmet > 0) for free in (least, most))
        self.skip = self.openings_at(skippable, most, problem.customers.skip_cost, least)
        self.at_most(is_skippable, self.unmet, self.skip[rows.node], self._up(demand))
        self.at_least(is_skippable, self.unmet, self.skip[rows.node], self._down(demand))

    def _add_balances(self) -> None:
        problem, lanes, rows = self.problem, self.lanes, self.amounts
        moves = lanes.start != lanes.end
        at_ends = [balance_of(problem, end, lanes)[moves] for end in (lanes.end, lanes.start)]
        balances, row = np.unique(np.concatenate([*at_ends, balance_of(problem, rows.node, rows)]), return_inverse=True)
        entering, leaving, own = np.split(row, np.count_nonzero(moves) * np.array([1, 2]))
        wanted = np.bincount(own, rows.demand, len(balances)).astype(np.float64)
        self.add_rows(
            self._down(wanted),
            self._up(wanted),
            (entering, self.flow[moves], 1.0),
            (leaving, self.flow[moves], -1.0),
            *((own[columns >= 0], columns[columns >= 0], 1.0) for columns in (self.given, self.unmet)),
        )

    def _add_sites(self) -> None:
        sites, lanes, rows, held = self.problem.sites, self.lanes, self.amounts, self.scope.held
        at_nodes, through = self.reach.rules.nodes, self._most_through
        has_opening = (sites.fixed_cost > 0) | (at_nodes.min_if_open > 0) | self.reach.rules.counted("node")
        is_site = has_opening | np.isfinite(sites.capacity) | (sites.unit_cost != 0) | (at_nodes.most == 0)
        is_site |= self.reach.rules.counted("throughput")
        self.through = self.columns_at(always := self._always(is_site), through, self._weighted(sites.unit_cost))
        row = np.cumsum(always).reshape(always.shape) - 1
        entering, giving = is_site[lanes.end], is_site[rows.node] & (self.given >= 0)
        which = np.append(row[lanes.period, lanes.end][entering], row[rows.period, rows.node][giving])
        self.add_sums(self.through[always], which, np.append(self.flow[entering], self.given[giving]), 1.0)

        least, most = at_nodes.least, at_nodes.most
        if held is not None:
            least, most = (np.where(self.scope.nodes, free, held.is_open) for free in (least, most))
        self.open = self.openings_at(has_opening, most, sites.fixed_cost, least)
        self.at_most(has_opening, self.through, self.open, through)
        self.at_least(has_opening, self.through, self.open, self._down(at_nodes.min_if_open))
        room, is_undecided = self._up(lanes.room), has_opening & (least < most)
        for ends in (lanes.start, lanes.end):  # these rows cut off no plan, and make the bound far stronger
            self.at_most(is_undecided[ends] & (room < through[ends]), self.flow, self.open[ends], room)

    def _add_single_sources(self) -> None:
        problem, ways, lanes, rows = self.problem, self.ways, self.lanes, self.amounts
        is_single = self.reach.rules.single_source
        is_apart = feeds = is_single[self._steps.end]
        if problem.cases is None:  # what is built then feeds, unless it may be idle or has copies
            is_apart = feeds & (self.reach.may_idle_link[ways.link] | (ways.most_copies > 1))
        self._feed = feed = self.openings_at(is_apart, 1.0)
        self.at_most(is_apart[lanes.step], self.flow, feed[lanes.step], self._up(lanes.room))
        if problem.cases is None:
            feed = np.where(is_apart, feed, self.build)
        self.sum_by(self._steps.end, is_single, -np.inf, 1.0, feed)
        # The one way in must bring all that the node needs, unless the node has a supply or can do with a part.
        needed = np.where(np.isfinite(rows.unmet_cost) | (problem.sites.supply[rows.node] > 0), 0.0, rows.demand)
        needed[(np.bincount(lanes.start, minlength=problem.nodes) * problem.customers.skippable > 0)[rows.node]] = 0.0
        is_free = self.scope.links[lanes.link] if self.scope.held is not None else True
        needed = self._down(amounts_at(problem, needed, lanes.end, lanes))
        self.at_least(feeds[lanes.step] & is_free, self.flow, feed[lanes.step], needed)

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
        ways, weights = self.ways, np.zeros(len(self.problem.links) if part.per in ON_LINKS else self.problem.nodes)
        weights[part.items], constant = part.weights, 0.0
        if part.per in ON_LINKS:
            weights = weights[ways.link] * (1.0 if part.of_size is None else np.append(part.of_size, 0.0)[ways.size])
        if part.per == "served":
            node, is_skippable = self.amounts.node, self.skip >= 0
            demand = np.bincount(node, self.amounts.demand, len(weights))
            constant, each = float(weights[demand > 0].sum()), self.resolution.unit / np.where(demand > 0, demand, 1.0)
            columns = np.append(self.skip, np.where(is_skippable[node], -1, self.unmet))
            weights = -np.append(weights, (weights * each)[node])
        elif part.per in ("flow", "throughput"):
            columns, weights = self.load if part.per == "flow" else self.through, self._weighted(weights)
        else:
            columns = self.build if part.per == "arc" else self.open
        return columns[columns >= 0], weights[columns >= 0], constant

    def _always(self, chosen: Mask) -> Mask:
        """The same choice in each period."""
        return np.tile(chosen, (len(self.problem.weight), 1))

    def _weighted(self, unit_cost: Floats) -> Floats:
        """A row for each period, of the cost of a unit of the program's."""
        return np.outer(self.problem.weight, unit_cost * self.resolution.unit)

    def _up(self, amounts: Floats) -> Floats:
        return self.resolution.up(amounts / self.resolution.unit)

    def _down(self, amounts: Floats) -> Floats:
        return self.resolution.down(amounts / self.resolution.unit)


def _tidied(amounts: Floats) -> Floats:
    short = amounts.round(6)
    return np.where(np.abs(amounts - short) <= _NOISE * np.abs(amounts).max(initial=0), short, amounts) + 0.0
