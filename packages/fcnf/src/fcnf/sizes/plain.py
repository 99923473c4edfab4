"""A model's arcs with a ladder in place of each group of options, and flows both ways between the two."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fcnf.columns import Arcs
from fcnf.errors import InputError
from fcnf.model import Model
from fcnf.sizes.groups import Groups, cheapest
from fcnf.sizes.ladder import Ladder, Option, ladder_of
from fcnf.sizes.limits import most_flow
from fcnf_core import UNLIMITED, Floats, Indices

_BITS = 44  # groups whose costs agree this far in proportion, as those from one catalogue do, share a ladder


class _Run(NamedTuple):
    """One plain arc for each of several groups."""

    origin: Any
    """The option that takes the most flow."""
    tail: Any
    head: Any
    capacity: Any
    unit_cost: Any
    fixed_cost: Any
    two_way: Any
    group: Any
    sign: Any
    rung: Any
    takes_overflow: Any = False
    """Whether it costs more for each unit than the other arc of its rung, which is therefore filled first."""


class PlainArcs:
    """The arcs without rivals come first in `arcs`. The nodes between rungs are numbered after the model's."""

    def __init__(self, model: Model, groups: Groups) -> None:
        for row, cause in groups.faults():
            raise InputError(f"arc {row + 1}, {model.arc_label(row)}, {cause}")
        arcs = model.arcs
        self._groups, self._own, self.nodes = groups, arcs, len(model.nodes)
        self._capacity = np.where(arcs.capacity < UNLIMITED, arcs.capacity, np.inf)
        self._fixed_cost = np.where(arcs.built, 0.0, arcs.fixed_cost)
        self._alone = alone = np.delete(np.arange(len(arcs), dtype=np.int32), groups.rows)
        links = np.concatenate([groups.first, alone])
        self._most = most_flow(model, arcs.tail[links], arcs.head[links])[: len(groups)]

        runs = [np.broadcast_arrays(*run) for run in self._runs()]
        columns = _Run(*map(np.concatenate, zip(*runs, strict=True)))
        order = np.lexsort((columns.rung, -columns.sign, columns.group))
        self._ladders = ladders = _Run(*(column[order] for column in columns))
        self._rung = np.cumsum(np.diff([ladders.group, ladders.sign, ladders.rung], prepend=-2).any(axis=0)) - 1
        self._origin = np.concatenate([alone, ladders.origin])
        self.arcs = Arcs(
            tail=np.append(arcs.tail[alone], ladders.tail).astype(np.int32),
            head=np.append(arcs.head[alone], ladders.head).astype(np.int32),
            capacity=np.append(arcs.capacity[alone], ladders.capacity),
            unit_cost=np.append(arcs.unit_cost[alone], ladders.unit_cost),
            fixed_cost=np.append(self._fixed_cost[alone], ladders.fixed_cost),
            min_flow=np.append(arcs.min_flow[alone], np.zeros(len(order))),
            two_way=np.append(arcs.two_way[alone], ladders.two_way),
            built=np.zeros(len(self._origin), np.bool_),
        )

    def model_arcs(self, arcs: Indices) -> Indices:
        """The model's arcs that these stand for. The arcs of one ladder stand for its largest option, once."""
        origin = self._origin[arcs]
        once: Indices = origin[np.sort(np.unique(origin, return_index=True)[1])]
        return once

    def overruns(self, flow: Floats, tolerance: float) -> bool:
        """Whether a ladder carries more than it was made for, which only a flow with a cycle can make it do."""
        return bool((np.abs(self._net_flow(flow)) > self._most + tolerance).any())

    def model_flow(self, flow: Floats, tolerance: float) -> Floats:
        """Each group's flow goes on its cheapest option, which costs no more than the ladder was paid."""
        groups, rows, arcs = self._groups, self._groups.rows, self._own
        net = self._net_flow(flow)
        signed = groups.sign * np.where(np.abs(net) > tolerance, net, 0.0)[groups.group]
        capacity = np.where(arcs.two_way[rows] | (signed >= 0), self._capacity[rows], -1.0)
        best = cheapest(
            groups.group, np.abs(signed), capacity + tolerance, self._fixed_cost[rows], arcs.unit_cost[rows]
        )
        own = np.zeros(len(arcs))
        own[self._alone] = flow[: len(self._alone)]
        own[rows[best]] = signed[best].clip(-capacity[best], capacity[best]) + 0.0
        return own

    def plain_flow(self, flow: Floats) -> Floats:
        """The inverse of `model_flow`. The flow need not be feasible."""
        ladders = self._ladders
        signed = ladders.sign * self._groups.net_flow(flow)[ladders.group]
        best = cheapest(self._rung, np.abs(signed), ladders.capacity, ladders.fixed_cost, ladders.unit_cost)
        plain = np.zeros(len(signed))
        plain[best] = np.where(ladders.two_way[best], signed[best], signed[best].clip(min=0))
        filled = np.flatnonzero(ladders.takes_overflow & (plain != 0)) - 1
        plain[filled] = np.copysign(ladders.capacity[filled], plain[filled + 1])
        plain[filled + 1] -= plain[filled]
        return np.concatenate([flow[self._alone], plain])

    def _net_flow(self, flow: Floats) -> Floats:
        ladders = self._ladders
        entering = ladders.sign * flow[len(self._alone) :] * (ladders.rung == 0)
        return np.bincount(ladders.group, entering, len(self._groups)).astype(np.float64)

    def _runs(self) -> Iterator[_Run]:
        """A group of two-way links gets one ladder, which serves both ways. Any other gets one for each way."""
        groups, two_way = self._groups, self._own.two_way[self._groups.rows]
        symmetric = (np.bincount(groups.group, ~two_way) == 0)[groups.group]
        for sign, both_ways, members in (
            (1, True, symmetric),
            (1, False, ~symmetric & (two_way | (groups.sign > 0))),
            (-1, False, ~symmetric & (two_way | (groups.sign < 0))),
        ):
            order = np.flatnonzero(members)[np.argsort(groups.group[members], kind="stable")]
            counts = np.bincount(groups.group[order])[groups.group[order]]
            for count in np.unique(counts):
                table = order[counts == count].reshape(-1, count)
                yield from self._by_kind(groups.rows[table], groups.group[table[:, 0]], sign, both_ways)

    def _by_kind(self, rows: Indices, group: Indices, sign: int, two_way: bool) -> Iterator[_Run]:
        """`rows` has the options of a group in each of its rows."""
        capacity, fixed_cost, unit_cost = self._capacity[rows], self._fixed_cost[rows], self._own.unit_cost[rows]
        # Rounding the limit up to a capacity leaves few kinds. It is infinite where no option is sure to do.
        most = capacity.min(axis=1, initial=np.inf, where=(capacity >= self._most[group, None]) & (capacity > 0))
        costs = np.hstack([fixed_cost, unit_cost])
        fraction, exponent = np.frexp(costs / np.abs(costs).max(axis=1, keepdims=True).clip(min=1e-300))
        traits = np.column_stack([capacity, most, np.ldexp(np.round(fraction * 2.0**_BITS), exponent)])
        kinds: dict[bytes, list[int]] = {}
        for position, trait in enumerate(traits):
            kinds.setdefault(trait.tobytes(), []).append(position)
        for alike in kinds.values():
            first, largest = alike[0], int(capacity[alike[0]].argmax())
            options = list(map(Option, *(column[first].tolist() for column in (capacity, fixed_cost, unit_cost))))
            reach = min(float(most[first]), options[largest].capacity)
            ladder = ladder_of(options, reach) if reach else Ladder([largest], [])
            neck = largest if reach < most[first] else None
            runs = list(self._rungs(rows[alike], ladder, neck))
            # Unit costs that rise and then fall with the size leave a negative one, which cannot run both ways.
            shared = two_way and all((run.unit_cost >= 0).all() for run in runs)
            for way in (1, -1) if two_way and not shared else (sign,):
                yield from self._placed(runs, group[alike], way, shared)

    def _rungs(self, rows: Indices, ladder: Ladder, neck: int | None) -> Iterator[_Run]:
        """The arcs of a ladder, yet without ends. `neck` is the largest option, if the flow could want more room."""
        capacity, fixed, unit = self._capacity[rows.T], self._fixed_cost[rows.T], self._own.unit_cost[rows.T]
        steps, free = list(pairwise([ladder.parallel[-1], *ladder.further])), np.zeros(len(rows))
        last = [*ladder.parallel, *ladder.further][-1]

        def arc(rung: int, room: Floats, unit_cost: Floats, fixed_cost: Floats) -> _Run:
            return _Run(rows[:, last if neck is None else neck], 0, 0, room, unit_cost, fixed_cost, False, 0, 0, rung)

        if neck is not None and len(ladder.parallel) == 1 and not steps:
            yield arc(0, capacity[neck], unit[last], fixed[last])
            return
        falls = [(unit[small] - unit[large]).clip(min=0) for small, large in steps]
        rises = [(unit[large] - unit[small]).clip(min=0) for small, large in steps]
        # What the rungs charge small amounts comes off here. It is counted from the top, where no rounding is left.
        top = unit[last] - sum(rises, free)
        for position, option in enumerate(ladder.parallel, 1):
            room = capacity[option] if position < len(ladder.parallel) else free + np.inf
            unit_cost = top + (unit[option] - unit[ladder.parallel[-1]]) if steps else unit[option]
            yield arc(0, room, unit_cost, fixed[option])
        for rung, ((small, large), fall, rise) in enumerate(zip(steps, falls, rises, strict=True), 1):
            jump = fixed[large] - fixed[small] + rise * np.where(rise > 0, capacity[small], 0)
            yield arc(rung, capacity[small], fall, free)
            yield arc(rung, free + np.inf, rise, jump.clip(min=0))._replace(takes_overflow=rise > 0)
        if neck is not None:
            yield arc(len(steps) + 1, capacity[neck], free, free)

    def _placed(self, runs: list[_Run], group: Indices, sign: int, two_way: bool) -> Iterator[_Run]:
        start, end = (self._groups.tail[group], self._groups.head[group])[::sign]
        joints = self.nodes + np.arange(runs[-1].rung * len(group)).reshape(-1, len(group))
        self.nodes += joints.size
        stops = [start, *joints, end]
        for run in runs:
            yield run._replace(tail=stops[run.rung], head=stops[run.rung + 1], two_way=two_way, group=group, sign=sign)
