"""What a picture or a map shows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fcnf.columns import Nodes
from fcnf.errors import InputError, suggestion
from fcnf.lowering import Lowering
from fcnf.model import Model, Problem, as_model
from fcnf.plans.plan import Plan
from fcnf.wording import counted, number, percent
from fcnf_core import Floats, Mask, Status
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.cases import Amounts, table_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices

_FULL = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Scene:
    """A model and its plan, if it has one. What is built is always shown whole, and the amounts may be of one case."""

    model: Model
    title: str
    flows: Floats | Flows | None = None
    faults: dict[str, Any] = field(default_factory=dict)
    """The bottleneck or the cycle, as keywords of `plot_network`."""
    choices: Choices | None = None
    product: int | None = None
    """The position of the one that is shown, as `period` is. None stands for all."""
    period: int | None = None

    def narrowed(self, product: str | None, period: str | None) -> "Scene":
        """The scene of one product, or one period, or both, by their names. A fault keeps its own."""
        at_product, at_period = positions_of(self.model, product, period)
        if self.faults or not (case := _case_words(self.model, at_product, at_period)):
            return self
        return replace(self, title=f"{case} — {self.title}", product=at_product, period=at_period)

    @cached_property
    def lowering(self) -> Lowering:
        return Lowering(self.model)

    @cached_property
    def plan(self) -> Candidate:
        """The whole plan, which is empty if there is none."""
        problem = self.lowering.by_row
        flows = self.lowering.row_flow(np.zeros(len(self.model.arcs)) if self.flows is None else self.flows)
        return candidate_of(problem, flows, problem.slack(flows), self.choices)

    @cached_property
    def flow(self) -> Floats | None:
        """For each arc, what it carries both ways in its busiest period, with the sign of the way that has more."""
        if not isinstance(self.flows, Flows):
            return self.flows
        flows, each = self.flows[self._is_shown(self.flows)], np.arange(len(self.model.arcs))
        shape = len(self.model.period_names) or 1, len(each)
        loads, nets = (table_of(flows.period, flows.link, own, shape) for own in (np.abs(flows.amount), flows.amount))
        busiest = loads.argmax(axis=0), each
        flow: Floats = np.where(nets[busiest] < 0, -loads[busiest], loads[busiest])
        return flow

    @cached_property
    def nodes(self) -> Nodes:
        """With the supplies and the demands that are shown."""
        if not self.model.has_cases:
            return self.model.nodes
        rows = self.lowering.by_row.amounts
        return replace(self.model.nodes, supply=self._at_nodes(rows.supply), demand=self._at_nodes(rows.demand))

    @cached_property
    def unmet(self) -> Floats | None:
        return None if self.flows is None else self._at_nodes((self.plan.split or self.plan).unmet)

    @cached_property
    def supply_used(self) -> Floats | None:
        return None if self.flows is None else self._at_nodes((self.plan.split or self.plan).supply_used)

    @property
    def capacity(self) -> Floats:
        """For each arc, that of all its copies, in the size that it takes."""
        capacity: Floats = self.lowering.by_row.capacity_at(self.plan.size) * self.plan.copies.clip(min=1)
        return capacity

    @property
    def is_full(self) -> Mask:
        """For each arc, whether all products together fill it, in the period that is shown or else in any."""
        split = self.plan.split
        load = self.plan.design_flow if split is None or self.period is None else split.loads[self.period]
        return load >= _FULL * self.capacity

    @property
    def is_idle(self) -> Mask:
        """For each arc, whether the plan builds it and it carries none of what is shown."""
        if self.flow is None:
            return np.zeros(len(self.model.arcs), np.bool_)
        is_idle: Mask = (self.plan.copies > 0) & (self.flow == 0) & ~self.model.arcs.built
        return is_idle

    def _is_shown(self, rows: Flows | Amounts) -> Mask:
        is_shown: Mask = (self.product is None) | (rows.product == self.product)
        is_shown &= (self.period is None) | (rows.period == self.period)
        return is_shown

    def _at_nodes(self, column: Floats) -> Floats:
        """From a number for each row of the amounts, each node's total of those shown, in its largest period."""
        problem = self.lowering.by_row
        if problem.cases is None:
            return column
        return problem.cases.peak(np.where(self._is_shown(problem.amounts), column, 0.0), problem.nodes)


def scene_of(subject: Problem | Plan) -> Scene:
    if not isinstance(subject, Plan):
        model = as_model(subject)
        return Scene(model, f"{counted(len(model.nodes), 'node')}, {counted(len(model.arcs), 'arc')}")
    model = subject.model
    if (limit := subject.bottleneck) is not None:
        must, way = ("must send out", "leave") if limit.outward else ("need", "reach")
        where = f" for {case}" if (case := _case_words(model, limit.product, limit.period)) else ""
        amounts = f"{must} {number(limit.needed)}, and {number(limit.possible)} can {way} them"
        faults = {"short_nodes": limit.nodes, "limiting_arcs": limit.arcs}
        title = f"Infeasible{where}: the ringed nodes {amounts}"
        return Scene(model, title, faults=faults, product=limit.product, period=limit.period)
    if subject.cycle is not None:
        return Scene(model, "Unbounded: no capacity limits a cycle of negative cost", faults={"cycle": subject.cycle})
    if subject.flow is None:
        is_ruled_out = subject.status is Status.INFEASIBLE
        return Scene(
            model, "Infeasible: no plan keeps the rules" if is_ruled_out else "No flow was found within the limit"
        )
    proof = "optimal" if subject.status is Status.OPTIMAL else f"gap {percent(subject.gap)}"
    title = f"Cost {cost_in_a_title(model, subject.objective)}, {proof}"
    return Scene(model, title, subject.flow if subject.flows is None else subject.flows, choices=subject.choices)


def positions_of(model: Model, product: str | None, period: str | None) -> tuple[int | None, int | None]:
    """Raises `InputError` for a name that the model lacks."""

    def position(kind: str, name: str | None, names: list[str]) -> int | None:
        if name is not None and str(name) not in names:
            hint = suggestion(str(name), names) if names else f"; the network has no {kind}s"
            raise InputError(f"there is no {kind} {name!r} to draw{hint}")
        return None if name is None else names.index(str(name))

    return position("product", product, model.product_names), position("period", period, model.period_names)


def _case_words(model: Model, product: int | None, period: int | None) -> str:
    pairs = ((model.product_names, product), (model.period_names, period))
    return " in ".join(names[at] for names, at in pairs if names and at is not None)


def cost_in_a_title(model: Model, cost: float | None) -> str:
    """A map goes into reports, where the cents of a town's cost would be noise."""
    return f"{cost:,.0f}" if model.geography is not None and cost is not None and cost >= 1e4 else number(cost)
