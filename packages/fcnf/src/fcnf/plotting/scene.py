"""What a picture or a map shows."""

from dataclasses import dataclass, field
from typing import Any

from fcnf.model import Model, Problem, as_model
from fcnf.plans.plan import Plan
from fcnf.wording import counted, number, percent
from fcnf_core import Floats, Status
from fcnf_core.problem.rules import Choices


@dataclass(frozen=True, eq=False)
class Scene:
    model: Model
    title: str
    flow: Floats | None = None
    unmet: Floats | None = None
    faults: dict[str, Any] = field(default_factory=dict)
    """The bottleneck or the cycle, as keywords of `plot_network`."""
    choices: Choices | None = None


def scene_of(subject: Problem | Plan) -> Scene:
    if not isinstance(subject, Plan):
        model = as_model(subject)
        return Scene(model, f"{counted(len(model.nodes), 'node')}, {counted(len(model.arcs), 'arc')}")
    model = subject.model
    if (limit := subject.bottleneck) is not None:
        must, way = ("must send out", "leave") if limit.outward else ("need", "reach")
        title = (
            f"Infeasible: the ringed nodes {must} {number(limit.needed)}, and {number(limit.possible)} can {way} them"
        )
        return Scene(model, title, faults={"short_nodes": limit.nodes, "limiting_arcs": limit.arcs})
    if subject.cycle is not None:
        return Scene(model, "Unbounded: no capacity limits a cycle of negative cost", faults={"cycle": subject.cycle})
    if subject.flow is None:
        is_ruled_out = subject.status is Status.INFEASIBLE
        return Scene(
            model, "Infeasible: no plan keeps the rules" if is_ruled_out else "No flow was found within the limit"
        )
    proof = "optimal" if subject.status is Status.OPTIMAL else f"gap {percent(subject.gap)}"
    title = f"Cost {cost_in_a_title(model, subject.objective)}, {proof}"
    return Scene(model, title, subject.flow, subject.unmet, choices=subject.choices)


def cost_in_a_title(model: Model, cost: float | None) -> str:
    """A map goes into reports, where the cents of a town's cost would be noise."""
    return f"{cost:,.0f}" if model.geography is not None and cost is not None and cost >= 1e4 else number(cost)
