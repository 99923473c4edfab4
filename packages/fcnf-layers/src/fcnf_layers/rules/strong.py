"""Rows and columns that cut off no optimal plan, and make the bound of a formulation stronger."""

import numpy as np

from fcnf_core.problem.sharing import runs, starts_of
from fcnf_layers.bounds.mip.program import Numbers
from fcnf_layers.rules.formulation import Formulation

_MOST_SHARES = 12_000
_MOST_GATES, _MOST_GATES_WITHOUT_PLAN = 30_000, 1_000
"""They make the first linear program slow, and a first plan waits for that."""
_MOST_FEEDERS = 64
"""A row over more ways than this is dense, and seldom binds."""


def strengthen(program: Formulation, has_plan: bool) -> None:
    if program.problem.cases is None:
        _add_feeders(program)
        _add_shares(program)
    else:
        _add_lane_gates(program, _MOST_GATES if has_plan else _MOST_GATES_WITHOUT_PLAN)


def _add_lane_gates(program: Formulation, most: int) -> None:
    """Lets each product pass a link only as far as that is built, where that says more than the link's capacity."""
    ways, lanes, count = program.ways, program.lanes, len(program.problem.links)
    has_build = program.build >= 0
    builds, largest = np.bincount(ways.link[has_build], minlength=count), np.zeros(count)
    np.maximum.at(largest, ways.link[has_build], ways.holds[has_build])
    gated = np.flatnonzero(program.scope.links[lanes.link] & (lanes.room < largest[lanes.link]))
    if (each := builds[lanes.link[gated]]).sum() > most:
        return
    own = program.build[has_build][runs(starts_of(builds)[lanes.link[gated]], each.astype(np.int32))]
    row, room = np.arange(len(gated)), program.resolution.up(lanes.room[gated] / program.resolution.unit)
    gates = (np.repeat(row, each), own, -np.repeat(room, each))
    program.add_rows(-np.inf, np.zeros(len(gated)), (row, program.flow[gated], 1.0), gates)


def _add_feeders(program: Formulation) -> None:
    """A link that leaves a node without a supply is worth building only if another link is built into that node."""
    problem, ways, build = program.problem, program.ways, program.build
    feeders = np.bincount(ways.end, minlength=problem.nodes)
    is_fed = (problem.sites.supply == 0) & (feeders <= _MOST_FEEDERS)
    is_fed[ways.end[build < 0]] = False
    is_plain = program.scope.links[ways.link] & ~program.reach.may_idle_link[ways.link] & (ways.most_copies == 1)
    leaving = np.flatnonzero(is_plain & (build >= 0) & is_fed[ways.start] & (ways.start != ways.end))
    _, first, row = np.unique(2 * ways.link[leaving] + (ways.sign[leaving] < 0), return_index=True, return_inverse=True)
    start, link = ways.start[leaving[first]], ways.link[leaving[first]]
    entering = np.argsort(ways.end, kind="stable")[runs(starts_of(feeders)[start], feeders[start].astype(np.int32))]
    of = np.repeat(np.arange(len(first)), feeders[start])
    is_other = ways.link[entering] != link[of]
    program.add_rows(
        -np.inf, np.zeros(len(first)), (row, build[leaving], 1.0), (of[is_other], build[entering[is_other]], -1.0)
    )


def _add_shares(program: Formulation) -> None:
    """Lets a customer's share pass a link or a site only as far as that is open, if the program is small."""
    problem, ways = program.problem, program.ways
    customers, sources = np.flatnonzero(problem.customers.demand), np.flatnonzero(program.given >= 0)
    _, first, step_of = np.unique(2 * ways.link + (ways.sign < 0), return_index=True, return_inverse=True)
    start, end, count = ways.start[first], ways.end[first], len(customers)
    is_charged = program.cost[program.build[program.build >= 0]].any() or (program.open >= 0).any()
    has_transit = np.isin(start, end).any()
    is_small = (len(first) + problem.nodes) * count <= _MOST_SHARES
    if not (is_charged and has_transit and is_small and count > 1) or program.resolution.step:
        return
    demand, each = problem.customers.demand[customers] / program.resolution.unit, np.arange(count)
    share = program.add_columns(np.repeat(start != end, count).astype(np.float64)).reshape(-1, count)
    drawn = program.add_columns(np.ones(len(sources) * count)).reshape(-1, count)

    def rows_of(items: Numbers) -> Numbers:
        return (items[:, None] * count + each).ravel()

    moves, own = start != end, customers * count + each
    wanted, optional = np.zeros(problem.nodes * count), program.unmet[customers] >= 0
    wanted[own] = 1.0
    program.add_rows(
        wanted,
        wanted,
        (rows_of(end[moves]), share[moves].ravel(), 1.0),
        (rows_of(start[moves]), share[moves].ravel(), -1.0),
        (rows_of(sources), drawn.ravel(), 1.0),
        (own[optional], program.unmet[customers[optional]], 1 / demand[optional]),
    )
    for shares, owner, amounts in (
        (share, step_of, program.flow),
        (drawn, np.arange(len(sources)), program.given[sources]),
    ):
        parts = (np.repeat(np.arange(len(shares)), count), shares.ravel(), np.tile(demand, len(shares)))
        program.add_rows(-np.inf, np.zeros(len(shares)), parts, (owner, amounts, -1.0))

    has_build, is_gated = program.build >= 0, program.build[first] >= 0
    place = np.cumsum(is_gated) - 1
    gates = (rows_of(place[step_of[has_build]]), np.repeat(program.build[has_build], count), -1.0)
    program.add_rows(
        -np.inf, np.zeros(share[is_gated].size), (rows_of(place[is_gated]), share[is_gated].ravel(), 1.0), gates
    )

    is_gated = program.open >= 0
    place = np.cumsum(is_gated) - 1
    program.add_rows(
        -np.inf,
        np.zeros(np.count_nonzero(is_gated) * count),
        (rows_of(place[end[is_gated[end]]]), share[is_gated[end]].ravel(), 1.0),
        (rows_of(place[sources[is_gated[sources]]]), drawn[is_gated[sources]].ravel(), 1.0),
        (rows_of(place[is_gated]), np.repeat(program.open[is_gated], count), -1.0),
    )
