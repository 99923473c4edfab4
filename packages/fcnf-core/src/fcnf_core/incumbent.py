"""The best flow and the best lower bound of a run."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from fcnf_core.network import Floats, Network
from fcnf_core.problem.candidate import Candidate, candidate_of, is_feasible
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices
from fcnf_core.result import Result


class _Best:
    """Keeps the best flow and bound, and tells its listener. Threads may share it.

    What it ends up holding does not depend on the order of the offers.
    """

    def __init__(self, listener: Callable[[Any], None] | None, offset: float) -> None:
        self.offset = offset
        self.flow: Floats | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self._listener = listener
        self._lock = threading.RLock()

    def raise_bound(self, bound: float) -> None:
        """Records a bound, which must hold for every feasible flow of the whole network."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._tell()

    def within(self, gap: float) -> bool:
        """Whether the bound is within this fraction of the cost, or within rounding error of it."""
        slack = max(gap * abs(self.cost + self.offset), 1e-12 * abs(self.cost))
        return self.flow is not None and self.cost - self.bound <= slack

    def _is_beaten_by(self, flow: Floats, cost: float) -> bool:
        return cost < self.cost or (cost == self.cost and self.flow is not None and _precedes(flow, self.flow))

    def _keep(self, flow: Floats, cost: float) -> bool:
        with self._lock:
            improved = cost < self.cost
            if self._is_beaten_by(flow, cost):
                self.flow, self.cost = flow, cost
            if improved:
                self._tell()
        return improved

    def _tell(self) -> None:
        if self._listener is not None:
            self._listener(self)


class Incumbent(_Best):
    """Checks the flows of a network that it is offered, keeps the best, and tells its listener.

    `offset` is the part of the user's cost that the network leaves out; gaps are relative to the whole.
    """

    def __init__(
        self, network: Network, listener: Callable[["Incumbent"], None] | None = None, offset: float = 0.0
    ) -> None:
        super().__init__(listener, offset)
        self.network = network

    def offer(self, flow: Floats) -> bool:
        """Keeps a copy of the flow if it is feasible and the best so far, and says whether the cost fell."""
        network = self.network
        used = np.flatnonzero(flow > network.tolerance)
        flow, amounts = np.zeros(network.arcs), flow[used]
        flow[used] = np.minimum(amounts, network.capacity[used])
        cost = network.cost(flow)
        return cost <= self.cost and network.is_feasible(flow) and self._keep(flow, cost)

    def nested(
        self,
        network: Network,
        flow_back: Callable[[Floats], Floats | None],
        bound_back: Callable[[float], float] = float,
        offset: float | None = None,
    ) -> "Incumbent":
        """An incumbent for another form of the network, which passes its flows and bounds on to this one.

        `flow_back` may hold a flow back by returning None.
        """
        pass_on = self._relay(lambda inner: flow_back(inner.flow), bound_back)
        return Incumbent(network, pass_on, self.offset if offset is None else offset)

    def nested_problem(self, problem: Problem, flow_back: Callable[[Candidate], Floats]) -> "ProblemIncumbent":
        """The same for a problem, in the network's own units, whose optimum is no higher."""
        return ProblemIncumbent(problem, self._relay(lambda inner: flow_back(inner.candidate), float))

    def _relay(
        self, flow_of: Callable[[Any], Floats | None], bound_back: Callable[[float], float]
    ) -> Callable[[_Best], None]:
        passed_on: Floats | None = None

        def pass_on(inner: _Best) -> None:
            nonlocal passed_on
            if inner.flow is not passed_on:
                passed_on = inner.flow
                if (flow := flow_of(inner)) is not None:
                    self.offer(flow)
            self.raise_bound(bound_back(inner.bound))

        return pass_on

    def rewind(self, flow: Floats | None) -> None:
        """Goes back to a flow that it held before, so that what came since cannot matter to a run that must repeat."""
        with self._lock:
            self.flow, self.cost = flow, math.inf if flow is None else self.network.cost(flow)


class ProblemIncumbent(_Best):
    """Makes the cheapest `Candidate` of each signed flow that it is offered, checks it, and keeps the best."""

    def __init__(self, problem: Problem, listener: Callable[["ProblemIncumbent"], None] | None = None) -> None:
        super().__init__(listener, 0.0)
        self.problem = problem
        self.candidate: Candidate | None = None
        self.proof: Result | None = None
        """A search sets it to show that there is no optimum, which ends the run."""

    def offer(self, flow: Floats | Flows, choices: Choices | None = None) -> bool:
        """Keeps a copy of the flow if it is feasible and the best so far, and says whether the cost fell.

        A problem with products or periods takes `Flows`.
        """
        problem, slack = self.problem, self.problem.slack(flow)
        candidate = candidate_of(problem, problem.without_trickles(flow, slack / 16), slack, choices)
        cost = candidate.costs.total
        if cost > self.cost or not is_feasible(problem, candidate, slack):
            return False
        with self._lock:
            if self._is_beaten_by(candidate.flow, cost):
                self.candidate = candidate
            return self._keep(candidate.flow, cost)


def _precedes(flow: Floats, other: Floats) -> bool:
    first_difference = (flow != other).argmax() if len(flow) else slice(0)
    return bool(np.any(flow[first_difference] < other[first_difference]))
