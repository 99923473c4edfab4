"""What a method reports, while it runs and at the end."""

from dataclasses import dataclass, field
from enum import StrEnum

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices
from fcnf_core.statistics import Tally

OPTIMALITY_GAP = 1e-6
"""A flow is called optimal when a lower bound is within this fraction of its cost."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"


class StoppedBy(StrEnum):
    PROOF = "proof"
    """That the flow is optimal, or that the network is infeasible or unbounded."""
    GAP = "gap"
    TIME = "time"
    WORK = "work"
    INTERRUPT = "interrupt"
    """Ctrl-C, or a call of the budget's `stop`."""
    CALLBACK = "callback"
    FINISHED = "finished"
    """The method had no more to do."""
    MEMORY = "memory"
    """There was no memory left to go on with."""


def relative_gap(objective: float | None, lower_bound: float | None) -> float | None:
    """(cost − bound) / |cost|, or None while either is unknown."""
    if objective is None or lower_bound is None:
        return None
    if objective <= lower_bound:
        return 0.0
    return (objective - lower_bound) / abs(objective) if objective else float("inf")


@dataclass(frozen=True)
class Progress:
    """The state of a run just after its flow or its bound improved."""

    seconds: float
    objective: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a method, in the units of the network that it was given."""

    status: Status
    method: str
    seconds: float
    objective: float | None = None
    lower_bound: float | None = None
    flow: Floats | None = None
    """Checked against the network. None unless the status is optimal or feasible."""
    short_nodes: Indices | None = None
    """Proof of infeasibility: these nodes need more than the arcs into them can carry."""
    cycle: Indices | None = None
    """Proof of unboundedness: these arcs, in order, form a cycle of negative cost and unlimited capacity."""
    history: tuple[Progress, ...] = ()
    counters: dict[str, float] = field(default_factory=dict)
    """What the method counted, such as Newton steps. The names are for people, and may change."""
    statistics: tuple[Tally, ...] = ()
    """What each rule, move and bounder cost and earned."""
    stopped_by: StoppedBy | None = None
    """None only in a result that was saved before there was this field."""
    raw_bound: float | None = None
    """The bound as the method gave it. `lower_bound` is the cost instead where the two differ by rounding alone."""
    choices: Choices | None = None
    """For a problem with rules or cases: what the plan builds and opens, which may be more than its flow needs."""
    flows: Flows | None = None
    """For a problem with products or periods, of which `flow` then has the total in each arc's largest period."""

    @property
    def whole_flow(self) -> Floats | Flows | None:
        """The `flows` if there are any, and otherwise the `flow`."""
        return self.flow if self.flows is None else self.flows

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)
