"""From a named model to the core's typed problem, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from fcnf.columns import Arcs, Nodes, is_forced
from fcnf.errors import InputError
from fcnf.limits import Total, limits_of
from fcnf.model import Model
from fcnf.sizes.groups import Groups
from fcnf.sizes.options import Options
from fcnf.wording import number
from fcnf_core import UNLIMITED, Floats, Indices, Mask, NetworkError, UnbalancedError
from fcnf_core.problem.balance import InexactSkipsError, UnbalancedCaseError, UnlimitedSupplyError, require_balance
from fcnf_core.problem.breaches import Usage, totals_of
from fcnf_core.problem.expansion import InexactError, is_expandable
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites
from fcnf_core.problem.rules import Openings, Rules
from fcnf_core.problem.sharing import starts_of
from fcnf_core.problem.single import single_case


class BalanceError(InputError):
    """The supplies and the demands do not fit each other."""


class Lowering:
    """A model as two problems with its own nodes: one with a link for each row, and the one to solve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        nodes, arcs, sizes = model.nodes, model.arcs, model.sizes
        of_sizes, catalogue = model.catalogues() if sizes else (np.zeros(0, np.int32), np.full(len(arcs), -1, np.int32))
        self.size_rows: Indices = np.argsort(of_sizes, kind="stable").astype(np.int32)
        """For each size in the catalogues of `by_row`, its row among the model's sizes."""
        columns = (_limit(sizes.capacity), sizes.fixed_cost_per_m, sizes.unit_cost_per_m)
        tail, head = (np.ascontiguousarray(end, np.int32) for end in (arcs.tail, arcs.head))
        two_way = np.ascontiguousarray(arcs.two_way)
        numbers = (_limit(arcs.capacity), arcs.unit_cost, _unless(arcs.built, arcs.fixed_cost), arcs.min_flow)
        capacity, unit_cost, fixed_cost, min_flow, length = map(np.ascontiguousarray, (*numbers, arcs.length_m))
        at_sites = (nodes.supply, _limit(nodes.capacity), nodes.unit_cost, _unless(nodes.built, nodes.fixed_cost))
        problem = Problem(
            Links(tail, head, two_way, capacity, unit_cost, fixed_cost, min_flow, catalogue, length),
            Catalogues(starts_of(np.bincount(of_sizes)), *(column[self.size_rows] for column in columns)),
            Sites(*map(np.ascontiguousarray, at_sites)),
            Customers(*map(np.ascontiguousarray, (nodes.demand, nodes.unmet_cost, nodes.skip_cost))),
            model.spare_supply,
            model.diversity,
            self._rules() if model.rule_names else None,
        )
        self.by_row = self._with_cases(problem) if model.has_cases else problem
        """It merges no options, so it prices any flow on the model's arcs as it stands."""

    @property
    def problem(self) -> Problem:
        """A group of options is one link here, unless there are rules, which may tell its arcs apart."""
        return self.by_row if self._options is None else self._options.problem

    @property
    def is_network(self) -> bool:
        """Whether a plain network has the model's optimum."""
        return self.model.diversity is None and is_expandable(self.problem)

    def require_balance(self) -> None:
        with self.naming_faults():
            require_balance(self.by_row)

    def row_flow(self, flow: Floats | Flows) -> Floats | Flows:
        """A flow on the model's arcs, in the form that `by_row` takes. A number for each arc is for the first case."""
        if self.by_row.cases is None:
            return flow.total(len(self.model.arcs)) if isinstance(flow, Flows) else flow
        return flow if isinstance(flow, Flows) else Flows.by_period(flow[None])

    def link_flow(self, flow: Floats) -> Floats:
        """The problem's flow for a flow on the model's arcs, which need not be feasible."""
        return flow if self._options is None else self._options.link_flow(flow)

    def model_flow(self, flow: Floats) -> Floats:
        """A number for each of the model's arcs, negative where a two-way link runs backwards."""
        flow = flow if self._options is None else self._options.row_flow(flow)
        if self.problem.is_plain or self.problem.diversity is not None or self.problem.has_choices:
            return flow
        within: Floats = flow.clip(-self.by_row.links.capacity, self.by_row.links.capacity) + 0.0
        return within

    def model_arcs(self, links: Indices) -> Indices:
        return links if self._options is None else self._options.rows_of(links)

    def totals(self, plan: Usage) -> tuple[Total, ...]:
        """For a plan of `by_row`."""
        limits = self.by_row.rules.limits if self.by_row.rules else ()
        totals = zip(limits, totals_of(self.by_row, plan)[0].tolist(), strict=True)
        return tuple(Total(limit.name, total, limit.least, limit.most) for limit, total in totals)

    @contextmanager
    def naming_faults(self) -> Iterator[None]:
        """Puts what the core finds wrong with the problem in the model's words."""
        names, spare = self.model.nodes.name, "--spare-supply (spare_supply=True in Python)"
        try:
            yield
        except UnlimitedSupplyError as error:
            name = names[error.node or 0]
            raise BalanceError(f"the supply of {name} is unlimited, which needs --spare-supply") from None
        except InexactSkipsError as error:
            raise BalanceError(
                f"demand exceeds supply by {number(-error.surplus)}, and nodes with a skip_cost cannot be chosen to "
                f"use supply up exactly; make supplies upper limits with {spare}"
            ) from None
        except UnbalancedError as error:
            case = isinstance(error, UnbalancedCaseError) and self.model.case_label(error.product, error.period)
            where = f"for {case}, " if case else ""
            if error.surplus > 0:
                raise BalanceError(
                    f"{where}supply exceeds demand by {number(error.surplus)}; "
                    f"if supplies are upper limits, say so with {spare}"
                ) from None
            demand = "the demand that must be met" if self.by_row.customers.optional.any() else "demand"
            raise BalanceError(
                f"{where}{demand} exceeds supply by {number(-error.surplus)}; "
                "add supply, or give an unmet_cost to the nodes whose demand may go unserved"
            ) from None
        except InexactError as error:
            arcs = self.model_arcs(np.array([] if error.arc is None else [error.arc], np.int32)).tolist()
            link = "".join(f"arc {arc + 1}, {self.model.arc_label(arc)}" for arc in arcs)
            raise InputError(error.cause.format(node=names[error.node or 0], link=link)) from None
        except NetworkError as error:
            raise InputError(error.cause) from None

    def _with_cases(self, problem: Problem) -> Problem:
        if problem.diversity is not None:
            raise InputError(
                "diversity cannot be combined with amounts or periods; "
                "give each customer's share of the peak as its demand in a period"
            )
        problem = single_case(problem.with_cases(self.model.cases()))
        # Only a rule can keep the options of one link apart when several flows share it.
        needs_groups = problem.cases is not None and problem.rules is None and len(Groups(self.model.arcs))
        return replace(problem, rules=self._rules()) if needs_groups else problem

    def _rules(self) -> Rules:
        model, arcs, groups = self.model, self.model.arcs, Groups(self.model.arcs)
        if model.diversity is not None and arcs.uses("max_copies"):
            raise InputError("max_copies cannot be combined with diversity; give the copies as sizes")
        group = np.arange(len(arcs), dtype=np.int32)
        group[groups.rows] = groups.first[groups.group]
        openings = _openings(arcs, _limit(arcs.max_copies)), _openings(model.nodes, np.ones(len(model.nodes)))
        return Rules(*openings, model.nodes.single_source, group, limits_of(model, self.size_rows))

    @cached_property
    def _options(self) -> Options | None:
        if not len(groups := Groups(self.model.arcs)):
            return None
        for row, cause in groups.faults():
            raise InputError(f"arc {row + 1}, {self.model.arc_label(row)}, {cause}")
        return Options(self.by_row, groups) if self.by_row.rules is None else None


def _openings(table: Arcs | Nodes, most: Floats) -> Openings:
    least = np.zeros(len(table)) + is_forced(table.force, "open")
    return Openings(least, np.where(is_forced(table.force, "closed"), 0.0, most), table.min_if_open)


def _limit(capacity: Floats) -> Floats:
    is_unlimited = capacity >= UNLIMITED
    return np.where(is_unlimited, np.inf, capacity) if np.isfinite(capacity[is_unlimited]).any() else capacity


def _unless(built: Mask, fixed_cost: Floats) -> Floats:
    return np.where(built, 0.0, fixed_cost) if built.any() else fixed_cost
