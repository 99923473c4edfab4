"""A plan as it travels between machines."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Incumbent, Network, Options
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices

Subject: TypeAlias = Network | Problem
Keeper: TypeAlias = Incumbent | ProblemIncumbent


@dataclass(frozen=True, eq=False)
class Packed:
    """Even a single flow is held as `Flows`, since most arcs are empty."""

    flows: Flows
    choices: Choices | None = None

    @classmethod
    def of(cls, flow: Floats | Flows | None, choices: Choices | None = None) -> "Packed | None":
        if flow is None:
            return None
        return cls(flow if isinstance(flow, Flows) else Flows.by_period(flow[None]), choices)

    @classmethod
    def best_of(cls, keeper: Keeper) -> "Packed | None":
        if isinstance(keeper, Incumbent) or not keeper.problem.has_choices or (plan := keeper.candidate) is None:
            return cls.of(keeper.flow)
        return cls.of(plan.flow if plan.split is None else plan.split.flows, plan.choices)

    def on_links(self, links: NDArray[np.integer]) -> "Packed":
        """The same plan, with each entry on another link."""
        return replace(self, flows=replace(self.flows, link=links.astype(np.int32)))

    def as_start(self, subject: Subject, options: Options) -> Options:
        return replace(options.starting_from(self._flow(subject)), start_choices=self.choices)

    def offer_to(self, keeper: Keeper) -> None:
        if isinstance(keeper, Incumbent):
            keeper.offer(self.flows.total(keeper.network.arcs))
        else:
            keeper.offer(self._flow(keeper.problem), self.choices)

    def _flow(self, subject: Subject) -> Floats | Flows:
        if isinstance(subject, Network):
            return self.flows.total(subject.arcs)
        return self.flows.total(len(subject.links)) if subject.cases is None else self.flows
