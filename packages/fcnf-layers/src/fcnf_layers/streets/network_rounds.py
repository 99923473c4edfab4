"""The rounds on a plain network, which shrinks as its bound rules arcs out."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fcnf_core import Floats, Job
from fcnf_layers.streets.bound import StreetBound
from fcnf_layers.streets.deletion import Deletion, Remainder
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.plans import NetworkPlanner, Plan
from fcnf_layers.streets.plants import plant_arcs, plant_bound
from fcnf_layers.streets.rounds import Rounds
from fcnf_layers.streets.search import NetworkSearch
from fcnf_layers.streets.suiting import full_streets, suits_exact_stage


@dataclass(frozen=True)
class _Settings:
    worth_presolving: float = 0.5
    """Presolve runs again once no more than this share of the arcs is left."""
    worth_presolving_when_stalled: float = 0.9
    stalled: float = 0.02
    """The bound stops once the second half of its work has gained less than this share of the gap."""
    stalled_if_small: float = 0.2
    general_share: float = 0.2
    """The last part of the budget, which goes to the general search if the best flow fills a street."""
    idle_anneals: int = 8
    """The exact stage waits for this many anneals that gain nothing."""


_SETTINGS = _Settings()


def play_rounds(job: Job, price: Floats | None = None) -> tuple[Floats, Remainder | None]:
    """Returns the best flow, which the incumbent has been offered, and what is left if few arcs are.

    It ends early where the general search and the exact stage would do better. `price` is a first guess, for each
    arc, of what a unit of its capacity is worth.
    """
    rounds = _NetworkRounds(job, price)
    rounds.play()
    return rounds.flow, rounds.remainder


class _NetworkRounds(Rounds):
    flow: Floats

    def __init__(self, job: Job, price: Floats | None) -> None:
        planner = NetworkPlanner(job)
        plants = None if "plants" in job.options.disabled else plant_arcs(job)
        bound = StreetBound(job, planner.map) if plants is None else plant_bound(job, planner.map, plants, price)
        super().__init__(job, planner, bound, partial(NetworkSearch, job, planner), job.network.arcs)
        self._job, self._map, self._street_bound, self._deletion = job, planner.map, bound, Deletion(job)
        self._is_small = suits_exact_stage(job.structure)
        self.flow, self.cost = job.relaxation.flow, job.network.cost(job.relaxation.flow)
        self.remainder: Remainder | None = None
        if {"bounds", "ascent"} & job.options.disabled:
            bound.close()
        if job.start is not None:
            self._take_flow(job.start, job.network.cost(job.start))
        self._last_part = _SETTINGS.general_share * job.budget.left

    def _guide(self) -> Guide:
        return self._street_bound.guide()

    def _bound(self) -> float:
        return self._deletion.bound(self._street_bound.in_components)

    def _improved(self, plan: Plan) -> None:
        self._street_bound.flow, self._street_bound.tree = plan.flow, self._map.arcs(plan.tree)

    def _suggested(self) -> Floats | None:
        suggested, self._street_bound.suggested = self._street_bound.suggested, None
        return suggested

    def _overload_price(self, plan: Plan) -> float:
        return plan.cost / self._job.network.total_supply

    def _is_over(self, reserve: float) -> bool:
        bound, budget = self._street_bound, self._budget
        gap = self.cost - float(bound.in_components.sum())
        if bound.lately_gained() < gap * (_SETTINGS.stalled_if_small if self._is_small else _SETTINGS.stalled):
            bound.close()
        self.remainder = self._remainder() if budget.seconds_left > 4 * reserve else None
        if self.remainder is not None or (bound.ended and self._is_idle()):
            return True
        return budget.left < self._last_part and self._has_full_streets()

    def _remainder(self) -> Remainder | None:
        bound, job = self._street_bound, self._job
        if bound.latest is None or job.options.presolve == "off" or "deletion" in job.options.disabled:
            return None
        remainder = self._deletion.remainder(self.flow, *bound.latest)
        spare, left = np.count_nonzero(self.flow == 0), np.count_nonzero(remainder.kept & (self.flow == 0))
        share = _SETTINGS.worth_presolving_when_stalled if bound.ended else _SETTINGS.worth_presolving
        return remainder if left < share * spare and not job.budget.exhausted else None

    def _is_idle(self) -> bool:
        if self._has_full_streets():
            return self._idle_anneals >= max(_SETTINGS.idle_anneals, 2 * self._anneals_at_gain)
        return self._is_small and self._idle_anneals >= _SETTINGS.idle_anneals

    def _has_full_streets(self) -> bool:
        """Only the general search finds flows that are no trees, which such streets may call for."""
        return not self._job.structure.is_uncapacitated and bool(full_streets(self._job.structure, self.flow).any())
