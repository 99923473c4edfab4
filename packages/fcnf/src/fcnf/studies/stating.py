"""A study's plan as the solution of an ordinary model, which can be written, checked and drawn like any other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fcnf.building.rows import picked, sized_arcs
from fcnf.columns import Arcs, Nodes, Other, Sizes
from fcnf.formats.tables.headers import INPUT, SIZES, folded
from fcnf.lowering import Lowering
from fcnf.model import model_of
from fcnf.solution import Solution, solution_of
from fcnf.studies.accounts import Accounts
from fcnf.studies.district import District
from fcnf.studies.modelling import CAPEX, COUNTS, add_limits
from fcnf.studies.phases import INSTALLED, LOSS
from fcnf_core import Floats, Mask, Result, Status, StoppedBy
from fcnf_core.problem.rules import Choices
from fcnf_gis import Rows


def solution_for(accounts: Accounts, bound: float, status: Status, run: Result) -> Solution:
    """The model has a row for each existing pipe and for each that may be laid, and this plan's yearly costs.

    A skipped customer costs its revenue. The lower bound is as far below the cost as `bound` is above the profit.
    """
    district, design = accounts.district, accounts.design
    arcs, link, factors = sized_arcs(district.links, district.streets)
    model = model_of(_nodes(accounts), _with_figures(arcs, link, accounts))
    model.spare_supply, model.diversity, model.sizes = True, district.diversity, _sizes(district, factors)
    model.geography = replace(district.geography, lines=district.geography.lines[link])
    add_limits(model, district, in_advance={})

    # An existing pipe is filled first, and a new one beside it takes the rest.
    room = np.where(district.metres > 0, district.streets.capacity, np.inf)
    is_used = design.uses_existing | (district.streets.existing & (district.metres == 0))
    in_existing = np.where(design.size < 0, design.flow, design.flow.clip(-room, room)) * is_used
    flow = np.where(arcs.built, in_existing[link], (design.flow - in_existing)[link]) + 0.0
    size = np.where(arcs.built, -1, design.size[link])
    row = np.where(size >= 0, model.catalogues()[1] * len(district.pipes) + size, -1).astype(np.int32)
    choices = Choices(np.where(size >= 0, 1.0, 0.0), row, design.is_in_plan, np.full(len(model.nodes), np.nan))

    stated = replace(run, flow=flow, choices=choices, lower_bound=None, raw_bound=None, history=())
    solution = solution_of(Lowering(model), stated)
    assert solution.objective is not None and solution.size_row is not None
    lower_bound = solution.objective - (bound - accounts.profit)
    of_existing = np.where(arcs.built, district.streets.size[link], -1)
    return replace(
        solution,
        status=status,
        stopped_by=StoppedBy.PROOF if status is Status.OPTIMAL else run.stopped_by,
        lower_bound=lower_bound,
        size_row=np.maximum(solution.size_row, of_existing),
    )


def _nodes(accounts: Accounts) -> Nodes:
    district, design, sites = accounts.district, accounts.design, accounts.district.sites
    capital, is_customer = sites.capital_at(design.source_load), sites.demand > 0
    hours = np.full(len(capital), sites.energy.sum() / sites.demand.sum())
    np.divide(accounts.energy_given, design.supplied, out=hours, where=design.supplied > 0)
    figures = {
        "energy_kwh": _cells(
            np.where(sites.is_source, accounts.energy_given, sites.energy), sites.is_source | is_customer
        ),
        "revenue": _cells(sites.revenue, is_customer),
        "fed_by": picked([*map(str, district.nodes.name), None], np.where(accounts.is_served, accounts.source, -1)),
        CAPEX: _cells(capital, sites.is_source | is_customer),
        INSTALLED: _cells(np.maximum(sites.installed, design.source_load), sites.is_source),
    }
    if district.terms.limits.most_sources is not None:
        figures[COUNTS] = _cells(np.ones(len(capital)), sites.is_source)
    return replace(
        district.nodes,
        supply=np.where(sites.may_supply, sites.capacity, 0.0),
        demand=sites.demand,
        capacity=np.where(sites.forbidden, 0.0, np.inf),
        fixed_cost=(sites.yearly_cost + district.terms.money.annuity * capital) * (sites.is_source | is_customer),
        unit_cost=sites.price * hours,
        skip_cost=np.where(is_customer & ~sites.forced, sites.revenue, np.inf),
        force=picked([None, "open"], (sites.forced & sites.is_source).astype(np.intp)),
        other=_beside(district.nodes.other, figures),
    )


def _with_figures(arcs: Arcs, link: Rows, accounts: Accounts) -> Arcs:
    district, size = accounts.district, accounts.design.size[link]
    is_new = ~arcs.built & (size >= 0)
    watts = np.where(arcs.built, district.existing_loss[link], district.pipes.loss_w_per_m[size])
    loss = np.where(arcs.built, accounts.existing_loss[link], accounts.new_loss[link])
    figures = {
        "capital": _cells(accounts.pipe_capital[link], is_new),
        LOSS: _cells(watts, is_new | arcs.built),
        "loss_kwh": _cells(loss, is_new | arcs.built),
    }
    return replace(arcs, other=_beside(arcs.other, figures, reserved=[f"{CAPEX}_per_m"]))


def _sizes(district: District, factors: Mapping[str | None, float]) -> Sizes:
    pipes, count = district.pipes, len(factors)
    capital, watts = np.outer([*factors.values()], pipes.capex_per_m).ravel(), np.tile(pipes.loss_w_per_m, count)
    own = {
        f"{title} {INPUT}" if SIZES.claim(title) else title: [*cells] * count for title, cells in pipes.other.items()
    }
    return Sizes(
        [*pipes.name] * count,
        capacity=np.tile(pipes.capacity, count),
        fixed_cost_per_m=district.yearly(capital, watts),
        catalogue=[label for label in factors for _ in pipes.name],
        other=_beside(own, {f"{CAPEX}_per_m": capital.tolist(), LOSS: watts.tolist()}),
    )


def _cells(amounts: Floats, is_shown: Mask) -> Sequence[object]:
    cells: list[object] = np.where(is_shown, amounts, np.array(None)).tolist()
    return cells


def _beside(own: Other, figures: Other, reserved: Sequence[str] = ()) -> Other:
    """A column of the user's gets a mark if it has the title of one of the figures."""
    taken = set(map(folded, [*figures, *reserved]))
    return {f"{title} {INPUT}" if folded(title) in taken else title: cells for title, cells in own.items()} | {
        **figures
    }
