"""The outcome of a run, in the user's names. It knows nothing of text, files or pictures, which are made from it."""

from dataclasses import dataclass

import numpy as np

from fcnf.account import Costs
from fcnf.bottleneck import Bottleneck
from fcnf.columns import is_forced
from fcnf.errors import InputError, suggestion
from fcnf.limits import Total
from fcnf.model import Model
from fcnf.plans.blaming import explain
from fcnf.plans.in_variables import values_of
from fcnf.wording import listed, number
from fcnf_core import Floats, Indices, Mask, Result, Status, StoppedBy
from fcnf_core.problem.breaches import Blame
from fcnf_core.problem.cases import Amounts
from fcnf_core.problem.flows import Flows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """A `Result` whose `flow`, `short_nodes` and `cycle` refer to the arcs and nodes of `model`.

    `flow` is negative where a two-way link runs backwards. Without a flow, all that depends on one is None.
    With products and periods, each amount is the total of the products, in the period when that is largest in size.
    """

    model: Model
    costs: Costs | None = None
    supply_used: Floats | None = None
    """For each node."""
    unmet: Floats | None = None
    """For each node, the demand left unserved."""
    throughput: Floats | None = None
    """For each node, its inflow plus the supply that it gives."""
    bottleneck: Bottleneck | None = None
    """Why the network is infeasible."""
    default_time_limit: float | None = None
    """The limit that was chosen, if the caller gave none."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""
    size_row: Indices | None = None
    """If the model has sizes: for each arc, the position of its size among them, or -1 if it takes none."""
    design_flow: Floats | None = None
    """If the model has diversity, products or periods: for each arc, what it must be able to carry."""
    design_supply: Floats | None = None
    """If the model has diversity: for each node, what its supply must be able to give."""
    limits: tuple[Total, ...] = ()
    """The `name`, `total`, `min` and `max` of each limit."""
    is_counted: Mask | None = None
    """If the model has rules: for each node, whether a limit counts it when it is open."""
    blame: Blame | None = None
    """Which rules leave the model without a plan."""
    unmet_amounts: Amounts | None = None
    """If the model has products or periods: a row for each demand that falls short, with what it lacks as `demand`."""
    weighted_paid: Floats | None = None
    """If the model has products or periods: `variable_paid`, which `flow` is then not enough to tell."""

    @property
    def size(self) -> list[str | None] | None:
        """If the model has sizes: for each arc, the name of the one that it takes."""
        names = [*self.model.sizes.name, None]
        return None if self.size_row is None else [names[row] for row in self.size_row.tolist()]

    def flow_of(self, product: str | None = None, period: str | None = None) -> Floats | None:
        """For each arc, the flow of one product, or in one period, or both. The rest is totalled as in `flow`."""
        if self.flow is None:
            return None
        flows = Flows.by_period(self.flow[None]) if self.flows is None else self.flows
        for kind, name, names in (
            ("product", product, self.model.product_names),
            ("period", period, self.model.period_names),
        ):
            if name is not None and str(name) not in names:
                raise InputError(f"there is no {kind} {name!r}{suggestion(str(name), names)}")
            flows = flows if name is None else flows[getattr(flows, kind) == names.index(str(name))]
        return flows.total(len(self.flow))

    @property
    def to_build(self) -> Mask | None:
        """For each arc, whether it is paid for and is not already built. A rule may have one built and left idle."""
        copies = self.copies
        return None if copies is None else (copies > 0) & ~self.model.arcs.built

    @property
    def copies(self) -> Indices | None:
        """For each arc, how many of it the plan has."""
        if self.flow is None:
            return None
        return (self.flow != 0).astype(np.int32) if self.choices is None else self.choices.copies.astype(np.int32)

    @property
    def is_open(self) -> Mask | None:
        """For each node, whether it handles flow, or a rule has it open all the same."""
        if self.choices is not None:
            return self.choices.is_open
        return None if self.throughput is None else self.throughput > 0

    @property
    def counted_open(self) -> Mask | None:
        """If limits count nodes that are already built: for each node, whether it is open and counts."""
        if self.is_counted is None or self.choices is None or not (self.is_counted & self.model.nodes.built).any():
            return None
        return self.choices.is_open & self.is_counted

    @property
    def to_open(self) -> Mask | None:
        """For each node, whether it is open and not already built, where a fixed cost or a rule hangs on that."""
        nodes, is_open = self.model.nodes, self.is_open
        matters = (nodes.fixed_cost > 0) | (nodes.min_if_open > 0) | is_forced(nodes.force, "open")
        if self.is_counted is not None:
            matters |= self.is_counted
        return None if is_open is None else is_open & matters & ~nodes.built

    @property
    def capacity(self) -> Floats:
        """For each arc, its own capacity or that of the size that it takes, whichever is less, times its copies."""
        own = self.model.arcs.capacity
        each = own if self.size_row is None else np.minimum(own, self._of_size(self.model.sizes.capacity, np.inf))
        return each if self.choices is None else each * self.choices.copies.clip(min=1)

    @property
    def fixed_paid(self) -> Floats | None:
        """For each arc, with the cost of its size."""
        arcs, copies = self.model.arcs, self.copies
        if copies is None:
            return None
        each = arcs.fixed_cost + arcs.length_m * self._of_size(self.model.sizes.fixed_cost_per_m, 0.0)
        return np.where(arcs.built, 0.0, each * copies)

    @property
    def variable_paid(self) -> Floats | None:
        """For each arc, with the unit cost of its size."""
        if self.flow is None or self.weighted_paid is not None:
            return self.weighted_paid
        arcs, per_metre = self.model.arcs, self._of_size(self.model.sizes.unit_cost_per_m, 0.0)
        return (arcs.unit_cost + arcs.length_m * per_metre) * np.abs(self.flow) + 0.0

    @property
    def utilisation(self) -> Floats | None:
        """For each arc, the fraction of its `capacity` that its design flow, or else its flow, takes.

        It is NaN where the capacity is unlimited or zero.
        """
        if self.flow is None:
            return None
        capacity, load = self.capacity, np.abs(self.flow) if self.design_flow is None else self.design_flow
        return load / np.where(np.isfinite(capacity) & (capacity > 0), capacity, np.nan)

    @property
    def variables(self) -> dict[str, float] | None:
        """For a model from an MPS or LP file, the value of each of the file's variables."""
        variables, copies, is_open = self.model.variables, self.copies, self.is_open
        if variables is None or self.flow is None or copies is None or is_open is None:
            return None
        return values_of(self.model, variables, self.flow if self.flows is None else self.flows, copies, is_open)

    @property
    def explanation(self) -> str | None:
        """Why there is no flow, if there is none."""
        if self.bottleneck is not None:
            return self.bottleneck.explain(self.model)
        if self.cycle is not None:
            gain = -float(self.model.arcs.unit_cost[self.cycle].sum())
            return (
                f"Each unit sent round the cycle {listed(self.cycle.tolist(), self.model.arc_label)} "
                f"gains {number(gain)}, and no capacity limits it."
            )
        if self.flow is not None:
            return None
        if self.blame is not None:
            return explain(self.blame, self.model)
        if self.status is Status.INFEASIBLE:
            if self.model.has_cases and not np.isfinite(self.model.nodes.skip_cost).any():
                return "No plan gives every product its amounts in every period, and keeps the minimum flows."
            if self.model.diversity is None:
                return "No plan gives each node that has a skip_cost all of its demand or none."
            kept = listed(["the capacities", *self.model.rule_names])
            return f"With diversity each node is fed from one side only, and no such plan keeps within {kept}."
        if self.model.diversity is not None and self.stopped_by is StoppedBy.FINISHED:
            return "No plan was found that holds its design flows, though none was ruled out. Add capacity or supply."
        return "The run ended before it found a flow." + ("" if self.interrupted else " Give it a higher limit.")

    def _of_size(self, column: Floats, without: float) -> Floats | float:
        return without if self.size_row is None else np.append(column, without)[self.size_row]
