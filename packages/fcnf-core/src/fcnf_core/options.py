"""The choices that a caller can make about a run, apart from its budget."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from fcnf_core.network import Floats
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices
from fcnf_core.result import OPTIMALITY_GAP, Progress

Listener: TypeAlias = Callable[[Progress, Floats | None], bool | None]
LaplacianName: TypeAlias = Literal["auto", "cholesky", "amg"]
Slopes: TypeAlias = Literal["max_flow", "unitflow", "trans", "multi_unit"]
Presolve: TypeAlias = Literal["auto", "on", "off"]


@dataclass(frozen=True, eq=False)
class Options:
    threads: int = 1
    seed: int = 0
    gap: float = OPTIMALITY_GAP
    """Methods that improve their bound stop once it is within this fraction of the cost."""
    start: Floats | None = None
    """A flow to continue from. It is repaired if it does not fit the network."""
    listener: Listener | None = None
    """Called at each improvement with the best flow so far, by one thread at a time. It returns True to stop."""
    laplacian: LaplacianName = "auto"
    """The preconditioner of the Laplacian systems in IRLS."""
    slopes: Slopes = "max_flow"
    """The first slopes of `dssp` and `adssp`."""
    disabled: frozenset[str] = frozenset()
    """Names of rules, moves and bounds that `auto` must do without, to measure what each is worth."""
    presolve: Presolve = "auto"
    """Whether to shrink the network first. By default `auto` does, and the other methods do not."""
    start_choices: Choices | None = None
    """For a problem with rules: what the start builds and opens beyond what its flow needs."""
    start_flows: Flows | None = None
    """For a problem with products or periods: the start, in place of `start`."""

    @property
    def whole_start(self) -> Floats | Flows | None:
        """The start's flows of all products and periods if it has any, and otherwise its number for each link."""
        return self.start if self.start_flows is None else self.start_flows

    def starting_from(self, plan: Floats | Flows | None) -> "Options":
        """The same options with another start."""
        if isinstance(plan, Flows):
            return replace(self, start=None, start_flows=plan)
        return replace(self, start=plan, start_flows=None)
