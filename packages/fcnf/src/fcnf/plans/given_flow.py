"""A flow that comes from elsewhere, to start from or to check, and how it is laid on a model's arcs."""

import unicodedata
from collections import defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fcnf.errors import InputError
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.plans.case_tables import CASE_TABLES, case_tables
from fcnf.plans.given_cases import GivenCases
from fcnf.plans.given_choices import ON_ARCS, GivenChoices
from fcnf.plans.in_variables import flows_of
from fcnf.plans.plan import Plan
from fcnf.wording import counted
from fcnf_core import Floats, Indices
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices

# Arcs between the same nodes are told apart by as many of these as have not changed.
_TRAITS = (("capacity", "unit_cost", "fixed_cost"), ("capacity", "fixed_cost"), ("capacity",), ("fixed_cost",), ())
TRAITS = _TRAITS[0]


@dataclass(frozen=True, eq=False)
class GivenFlow:
    """Amounts in the order of the model's arcs or, if `ends` is there, on the arcs that it names."""

    source: str
    amounts: Floats
    ends: Sequence[tuple[str, str]] | None = None
    traits: Mapping[str, Floats] = field(default_factory=dict)
    objective: float | None = None
    """The cost that its maker claims."""
    variables: Mapping[str, float] | None = None
    choices: GivenChoices | None = None
    cases: GivenCases | None = None
    """The flows by product and period, which only a model that has those heeds."""

    @classmethod
    def of(cls, solution: Plan) -> "GivenFlow":
        if solution.flow is None:
            raise InputError(f"the solution holds no flow: its status is {solution.status}")
        arcs, ends = solution.model.arcs, _ends(solution.model) if solution.model.named else None
        traits = {trait: getattr(arcs, trait) for trait in TRAITS}
        at_nodes = {title: getattr(solution, title) for title in ("to_open", "unmet")}
        at_nodes |= {"name": solution.model.nodes.name, "is_open": solution.counted_open}
        choices = GivenChoices.of({title: getattr(solution, title) for title in ON_ARCS}, at_nodes)
        tables = case_tables(solution)
        cases = None if solution.flows is None else GivenCases.of(*(tables.get(name, {}) for name in CASE_TABLES))
        return cls("the solution", solution.flow, ends, traits, solution.objective, solution.variables, choices, cases)

    def flows_on(self, lowering: Lowering) -> tuple[Floats | Flows, list[str]]:
        """As `laid_on`, but in the form that the lowering's `by_row` takes."""
        model, cases = lowering.model, self.cases
        if self.variables is not None and model.variables is not None:
            known, table = set(model.variables.names), flows_of(lowering.by_row, model.variables, self.variables)
            strays = [name for name, value in self.variables.items() if value and name not in known]
            product, link = np.nonzero(table)
            return Flows.of(link, product, 0, table[product, link]) if model.has_cases else table[0], strays
        if cases is None or not model.has_cases:
            flow, strays = self.laid_on(model)
            return lowering.row_flow(flow), strays
        self._require_finite(cases.amount)
        arc = cases.arc
        if self.choices is not None and self._goes_by_name(model):  # fcnf wrote it, with a row for each of its arcs
            row_of, arc_of = self._matched(model)[0], np.full(len(self.amounts) + 1, -1, np.int32)
            arc_of[row_of[row_of >= 0]] = np.flatnonzero(row_of >= 0)
            arc = arc_of[arc.clip(max=len(self.amounts))]
        ends = cases.ends and [(_plain(tail), _plain(head)) for tail, head in cases.ends]
        flows, strays = replace(cases, ends=ends).laid_on(model, arc, _ends(model), self.source)
        return lowering.row_flow(flows), strays

    def choices_on(self, lowering: Lowering) -> Choices | None:
        """Without rules or cases, the cheapest choices that fit a flow are always right. Call `flows_on` first."""
        model, given = lowering.model, self.choices
        if not lowering.by_row.has_choices:
            return None
        if self.variables is not None and model.variables is not None:
            choices = model.variables.choices(self.variables, len(model.arcs), len(model.nodes))
            return replace(choices, unmet=np.full(len(lowering.by_row.amounts), np.nan))
        if given is None:
            return None
        rows = self._matched(model)[0] if self._goes_by_name(model) else np.arange(len(model.arcs), dtype=np.int32)
        of_sizes, of_arcs = model.sizes.catalogues(model.arcs)
        place = {(of_sizes[row], model.sizes.name[row]): at for at, row in enumerate(lowering.size_rows.tolist())}
        named: list[Any] = [*given.size, None]
        size = np.array(
            [place.get(key, -1) for key in zip(of_arcs, (named[row] for row in rows), strict=True)], np.int32
        )
        names = list(map(str, model.nodes.name))
        is_open = np.array([name in given.to_open or name in given.is_open for name in names], np.bool_)
        unmet = np.array([given.unmet.get(name, np.nan) for name in names])
        if (cases := lowering.by_row.cases) is not None:
            unmet = (
                np.full(len(cases.amounts), np.nan) if self.cases is None else self.cases.unmet_of(model, cases.amounts)
            )
        return Choices(np.append(given.copies, 0.0)[rows], size, is_open, unmet)

    def laid_on(self, model: Model) -> tuple[Floats, list[str]]:
        """A number for each of the model's arcs, and the names of what carries flow but is not in the model."""
        self._require_finite(self.amounts)
        if self._goes_by_name(model):
            return self._matched(model)[1:]
        if self.amounts.shape != (len(model.arcs),):
            sizes = f"{counted(self.amounts.size, 'flow')}, and the network has {counted(len(model.arcs), 'arc')}"
            raise InputError(f"{self.source}: holds {sizes}")
        return self.amounts, []

    def _require_finite(self, amounts: Floats) -> None:
        if not np.isfinite(amounts).all():
            raise InputError(f"{self.source}: flow {np.isfinite(amounts).argmin() + 1} is not a finite number")

    def _goes_by_name(self, model: Model) -> bool:
        return self.ends is not None and (model.named or all(tail.isdigit() for tail, _ in self.ends))

    def _matched(self, model: Model) -> tuple[Indices, Floats, list[str]]:
        """For each of the model's arcs, its row here or -1, and its flow; and the rows that have no arc."""
        ends = [(_plain(tail), _plain(head)) for tail, head in self.ends or ()]
        row_of, flow, own_ends = np.full(len(model.arcs), -1, np.int32), np.zeros(len(model.arcs)), _ends(model)
        left, free = list(range(len(ends))), dict.fromkeys(range(len(model.arcs)))

        def match(traits: tuple[str, ...], turn: int) -> None:
            waiting: dict[Hashable, deque[int]] = defaultdict(deque)
            for arc in free if left else ():
                if turn == 1 or model.arcs.two_way[arc]:
                    waiting[own_ends[arc][::turn], *(getattr(model.arcs, trait)[arc] for trait in traits)].append(arc)
            rows, left[:] = left[:], []
            for row in rows:
                if arcs := waiting.get((ends[row], *(self.traits[trait][row] for trait in traits))):
                    del free[arcs[0]]
                    row_of[arcs[0]] = row
                    flow[arcs.popleft()] = turn * self.amounts[row] + 0.0
                else:
                    left.append(row)

        for traits in (traits for traits in _TRAITS if set(traits) <= set(self.traits)):
            match(traits, 1)
            match(traits, -1)
        # A two-way link may be listed once for each direction, and the idle one may have taken it.
        left[:] = [row for row in left if self.amounts[row]]
        free.update(dict.fromkeys(np.flatnonzero(flow == 0).tolist()))
        match((), -1)
        return row_of, flow, [" -> ".join(ends[row]) for row in left]


def _ends(model: Model) -> list[tuple[str, str]]:
    names = [_plain(str(name)) for name in model.nodes.name]
    return [
        (names[tail], names[head])
        for tail, head in zip(model.arcs.tail.tolist(), model.arcs.head.tolist(), strict=True)
    ]


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))
