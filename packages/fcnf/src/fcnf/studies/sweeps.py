"""A study for each of several values of a key. They are solved by a batch's workers, each from its neighbour's plan."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fcnf.batch.running import POLL_SECONDS, cause_of
from fcnf.batch.workers import Pending, workers_for
from fcnf.errors import InputError, note
from fcnf.solving.settings import Settings
from fcnf.studies.accounts import Accounts
from fcnf.studies.design import Design
from fcnf.studies.district import District
from fcnf.studies.file import StudyFile
from fcnf.studies.searching import Outcome, search
from fcnf.studies.surveying import survey_of
from fcnf_core import Budget

if TYPE_CHECKING:
    from distributed import Client

_ONLY_MONEY = (
    *("energy", "full_load_hours", "price", "yearly_fee", "connection_cost", "yearly_cost", "capital"),
    *("capital_per_kw", "capex_per_m", "loss_w_per_m", "cost_factor", "loss_price", "interest", "years"),
    *("budget", "serve_at_least", "most_sources"),
)
"""With these keys, a plan for one value is a plan for any other whose limits it keeps."""


@dataclass(eq=False)
class Variant:
    """The study with one value of one key."""

    key: str
    value: Any
    district: District
    neighbour: "Variant | None" = None
    """It starts from that one's plan, or else from the plan of the study itself."""
    outcome: Outcome | None = None
    """None until it is solved."""
    error: str | None = None

    @property
    def status(self) -> str:
        return ("error" if self.error else "interrupted") if self.outcome is None else str(self.outcome.status)

    @property
    def accounts(self) -> Accounts | None:
        return None if self.outcome is None else self.outcome.accounts


def variants_of(file: StudyFile, district: District, vary: Mapping[str, Iterable[Any]]) -> list[Variant]:
    """Reads the study with each value. Those of one key come together, and rise if they are numbers."""
    variants: list[Variant] = []
    for key, given in vary.items():
        if isinstance(given, str) or not isinstance(given, Iterable) or not (values := list(given)):
            raise InputError(f"{key} needs a list of values to vary, not {given!r:.60}")
        own: dict[str, Variant] = {}
        for changed in (file.with_value(key, value) for value in values):
            value = changed.value_of(key)
            varied = district if str(value) == str(file.value_of(key)) else survey_of(changed).district
            if not _has_same_links(varied, district):
                raise InputError(f"{changed.place}: that changes the streets or the sites, so it is a study of its own")
            own[str(value)] = Variant(key, value, varied)
        variants += _chained(list(own.values()), file.value_of(key))
    return variants


def solve_variants(
    variants: list[Variant],
    district: District,
    outcome: Outcome,
    settings: Settings,
    cluster: "Client | str | None",
    stop: Budget,
    show: Callable[[Variant], None],
) -> Outcome:
    """Gives each variant its outcome. Returns that of the study itself, which a variant's plan may have improved."""
    same = [variant for variant in variants if variant.district is district]
    for variant in same:
        variant.outcome = outcome
        show(variant)
    for variant in _solved([each for each in variants if each not in same], outcome, settings, cluster, stop):
        show(variant)
    comparable = [each for each in variants if each.key.partition(".")[2] in _ONLY_MONEY]
    designs = [plan.design for plan in (outcome.accounts, *(each.accounts for each in comparable)) if plan is not None]
    for variant in comparable:
        if variant.outcome is not None:
            variant.outcome = _best_of(designs, variant.district, variant.outcome)
    outcome = _best_of(designs, district, outcome)
    for variant in same:
        variant.outcome = outcome
    return outcome


@dataclass(frozen=True, eq=False)
class _Task:
    district: District
    settings: Settings
    start: Design | None

    def run(self, budget: Budget, threads: int) -> Outcome:
        limits = self.settings.budget()
        budget.time_limit, budget.work_limit = limits.time_limit, limits.work_limit
        return search(self.district, budget, replace(self.settings, threads=threads), self.start)


def _solved(
    waiting: list[Variant], first: Outcome, settings: Settings, cluster: "Client | str | None", stop: Budget
) -> Iterator[Variant]:
    """Yields the variants as they are done. Each waits for its neighbour, so the number of workers changes no plan."""
    out: dict[Variant, Pending[Outcome]] = {}
    with workers_for(cluster, settings, sum(variant.neighbour not in waiting for variant in waiting)) as workers:
        while (waiting or out) and not stop.stopped:
            for variant in [variant for variant, pending in out.items() if pending.done()]:
                try:
                    variant.outcome = out.pop(variant).result()
                except Exception as error:
                    variant.error = cause_of(error)
                    note(f"{variant.key}={variant.value} has no plan: {variant.error}")
                yield variant
            ready = [each for each in waiting if each.neighbour not in waiting and each.neighbour not in out]
            for variant in ready[: workers.room - len(out)]:
                waiting.remove(variant)
                start = (variant.neighbour and variant.neighbour.accounts) or first.accounts
                out[variant] = workers.submit(_Task(variant.district, settings, start.design if start else None))
            time.sleep(POLL_SECONDS)


def _chained(variants: list[Variant], own_value: object) -> list[Variant]:
    """Numbers make two chains, up and down from the study's own value. A limit that it lacks counts as endless."""
    if not all(isinstance(variant.value, int | float) for variant in variants):
        return variants
    variants.sort(key=lambda variant: variant.value)
    is_cap = variants[0].key in ("limits.budget", "limits.most_sources", "sources.capacity")
    middle = own_value if isinstance(own_value, int | float) else math.inf if is_cap else -math.inf
    below = sum(variant.value <= middle for variant in variants)
    for chain in (variants[:below][::-1], variants[below:]):
        for neighbour, variant in pairwise(chain):
            variant.neighbour = neighbour
    return variants


def _has_same_links(one: District, other: District) -> bool:
    has_same_ends = np.array_equal([one.links.tail, one.links.head], [other.links.tail, other.links.head])
    return has_same_ends and np.array_equal(one.geography.lines, other.geography.lines)


def _best_of(designs: list[Design], district: District, outcome: Outcome) -> Outcome:
    for design in designs:
        outcome = outcome.with_offer(Accounts(district, design))
    return outcome
