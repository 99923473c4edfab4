"""Applying the rules until they stop earning, and carrying flows between the two networks."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost.simplex import refit
from fcnf_core.network import Floats, Indices, Mask, Network, sealed
from fcnf_core.presolve._editable import Graph, Log
from fcnf_core.presolve.prices import without_negative_prices
from fcnf_core.presolve.rules import RULES
from fcnf_core.statistics import Ledger
from fcnf_core.structure import Structure, mirrored

_WORK_PER_STEP = 7e-9
_WORK_PER_ARC = 1e-7
_WORTH_REPEATING = 0.01  # of the arcs must have been edited before a dear rule runs again
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Presolved:
    """A network in standard form, perhaps with no arcs, whose optimum is `offset` below that of the `original`."""

    original: Network
    network: Network
    offset: float
    _numbers: Indices
    _log: Log
    loss: float = 0.0
    """How far the optimum may have risen, where the caller deleted arcs that only a nearly equal flow could use."""

    def postsolve(self, flow: Floats) -> Floats:
        """Carries a feasible flow back to the original, where it costs at most `offset` more."""
        original = self.original
        whole = self._log.backward(self._numbers, flow, original.tolerance)
        if (whole > original.capacity + original.tolerance).any():  # only a useless cycle can overfill an arc
            whole = _without_cycles(original, whole)
        return np.minimum(whole, original.capacity, out=whole)

    def nearest_flow(self, original_flow: Floats) -> Floats:
        """What is left of a flow of the original. It may not balance, since a rule may have deleted its arcs."""
        return np.minimum(self._log.forward(original_flow, self._numbers), self.network.capacity)

    def original_bound(self, bound: float) -> float:
        """Returns a bound for the original, less a margin for the rounding of the offset and of the joined arcs."""
        return self.offset + bound - self.loss - _ROUNDING * (abs(self.offset) + abs(bound))


def presolve(
    structure: Structure,
    budget: Budget,
    ledger: Ledger | None = None,
    disabled: frozenset[str] = frozenset(),
    kept: Mask | None = None,
) -> Presolved | None:
    """Shrinks a network in standard form, or only its `kept` arcs, as far as the budget allows.

    Returns None if there is nothing to gain, or if a rule finds that there is no feasible flow.
    """
    original = structure.network
    structure, offset = without_negative_prices(structure, budget)
    network = structure.forwards
    capacity = (
        network.capacity if structure.has_negative_costs else np.where(structure.can_bind, network.capacity, np.inf)
    )
    graph = Graph(network, capacity if kept is None else np.where(kept, capacity, 0.0), structure.rooted)
    budget.charge(2e-4 + _WORK_PER_ARC * network.arcs)
    _apply_rules(graph, budget, ledger or Ledger(), disabled)
    if graph.infeasible or not (graph.edits or offset):
        return None
    supply, numbers, tail, head, capacity, unit_cost, fixed_cost = graph.columns()
    if (found := _tidied(Network(supply, tail, head, capacity, unit_cost, fixed_cost), structure)) is None:
        return None
    reduced, arcs = found
    reduced = mirrored(reduced) if structure.backwards else reduced
    return Presolved(original, reduced, offset + graph.offset, numbers[arcs], graph.take_log())


def _without_cycles(network: Network, flow: Floats) -> Floats:
    cheapest = refit(network.replace(capacity=flow), flow > 0, Budget(), np.ones(network.arcs))
    return flow if cheapest is None else cheapest


def _apply_rules(graph: Graph, budget: Budget, ledger: Ledger, disabled: frozenset[str]) -> None:
    """Runs the cheap rules until they are done, after each dear one."""
    edits_seen = {place: -np.inf for place, rule in enumerate(RULES) if rule.name not in disabled}
    cheap, dear = ([place for place in edits_seen if RULES[place].dear == dear] for dear in (False, True))

    def first_due(places: list[int], edits: float) -> int | None:
        return next((place for place in places if graph.edits - edits_seen[place] > edits), None)

    while graph.live_arcs and not graph.infeasible and not budget.exhausted:
        if (place := first_due(cheap, 0)) is None:
            if (place := first_due(dear, 2 * _WORTH_REPEATING * graph.live_arcs)) is None:
                return
            dear = [*dear[dear.index(place) + 1 :], *dear[: dear.index(place) + 1]]
        rule, arcs, steps = RULES[place], graph.live_arcs, graph.steps
        if suits := rule.suits(graph):
            with ledger.call("rule", rule.name, budget) as tally:
                rule.apply(graph, place)
                budget.charge(1e-5 + _WORK_PER_STEP * (graph.steps - steps))
                tally.gain = arcs - graph.live_arcs
        edits_seen[place] = -np.inf if suits and graph.take_unfinished() else graph.edits


def _tidied(edited: Network, structure: Structure) -> tuple[Network, Indices] | None:
    """Drops idle nodes and components, and limits each capacity to its component's supply. None if infeasible."""
    edited.tolerance = tolerance = structure.network.tolerance
    parts = Structure(edited)
    if np.abs(np.bincount(parts.component, edited.supply)).max() > 16 * tolerance:
        return None
    most = parts.component_supply[edited.tail]
    arcs = np.flatnonzero((most > 0) | structure.has_negative_costs).astype(np.int32)
    if not structure.has_negative_costs:
        edited.capacity = sealed(np.minimum(edited.capacity, most))
    nodes = np.zeros(edited.nodes, np.bool_)
    nodes[edited.tail[arcs]] = nodes[edited.head[arcs]] = True
    return edited.part(nodes, arcs, edited.supply[nodes]), arcs
