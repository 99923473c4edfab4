"""What each link and each source may have, as catalogues for the solver to choose from."""

from dataclasses import dataclass

import numpy as np

from fcnf.studies.district import District
from fcnf_core import Floats, Indices, Mask

_STEPS = 24
_AROUND_A_LOAD = 1 + np.outer([-1, 1], 0.5 ** np.arange(4, 12, 2)).ravel()


@dataclass(frozen=True, eq=False)
class Offers:
    """Each array has an entry for each offer. Amounts are those of a metre."""

    catalogue: Indices
    capacity: Floats
    capital: Floats
    yearly_cost: Floats


@dataclass(frozen=True, eq=False)
class PipeOffers(Offers):
    """Links that are alike share a catalogue, which has each new size, and each way to use an existing pipe.

    A forced link pays for its cheapest offer in advance, and its offers cost only what they add to that. So existing
    and forced pipes need no rule, which would keep the solver from treating the model as a town.
    """

    size: Indices
    """The new pipe, or -1."""
    uses_existing: Mask
    of_link: Indices
    """The catalogue of each link."""
    idle_size: Indices
    """What each link gets if it carries nothing, which is -1 unless it is forced."""
    capital_in_advance: float
    yearly_cost_in_advance: float

    @classmethod
    def of(cls, district: District) -> "PipeOffers":
        streets, pipes, sizes = district.streets, district.pipes, np.arange(len(district.pipes), dtype=np.int32)
        traits = (streets.factor, np.where(streets.existing, streets.capacity, 0), district.existing_loss)
        kinds, of_link = np.unique([*traits, streets.forced & ~streets.existing], axis=1, return_inverse=True)
        factor, room, existing_loss, is_forced = kinds[:, :, None]

        # The columns are the existing pipe alone, each size alone, and each size beside the existing pipe.
        size, uses_existing = np.r_[np.int32(-1), sizes, sizes], np.r_[True, sizes < 0, sizes >= 0]
        is_offered = ((room > 0) | ~uses_existing) & (np.isfinite(room) | (size < 0))
        if district.diversity is not None:  # which has each node fed by one pipe
            is_offered &= ~uses_existing | (size < 0)
        capacity = np.where(uses_existing, room, 0) + np.append(pipes.capacity, 0)[size]
        capital = factor * np.append(pipes.capex_per_m, 0)[size]
        yearly = district.yearly(capital, existing_loss * uses_existing + np.append(pipes.loss_w_per_m, 0)[size])

        cheapest = np.where(is_offered, yearly, np.inf).argmin(axis=1, keepdims=True)
        paid_capital, paid_yearly = (np.take_along_axis(cost, cheapest, 1) * is_forced for cost in (capital, yearly))
        kind, offer = np.nonzero(is_offered)
        return cls(
            kind.astype(np.int32),
            capacity[is_offered],
            (capital - paid_capital)[is_offered],
            (yearly - paid_yearly)[is_offered],
            size[offer],
            uses_existing[offer],
            of_link.ravel().astype(np.int32),
            np.where(is_forced, size[cheapest], np.int32(-1)).ravel()[of_link.ravel()],
            float(district.metres @ paid_capital.ravel()[of_link.ravel()]),
            float(district.metres @ paid_yearly.ravel()[of_link.ravel()]),
        )


def plant_steps(district: District, source: int, catalogue: int, load: float, rounds_up: bool) -> Offers:
    """A staircase just below the source's `capital_per_kw` times its design load, or with `rounds_up` just above.

    The steps are finest around `load`, where one of them ends.
    """
    sites = district.sites
    installed, most = sites.installed[source], min(sites.capacity[source], sites.demand.sum())
    ends = np.r_[installed + (most - installed) * np.linspace(0, 1, _STEPS + 1) ** 2, load, load * _AROUND_A_LOAD]
    ends = np.unique(ends[ends > 0].clip(max=most))
    paid_for = ends if rounds_up else np.append(0, ends[:-1])
    capital = sites.capital_per_kw[source] * np.maximum(paid_for - installed, 0)
    return Offers(np.full(len(ends), catalogue, np.int32), ends, capital, district.terms.money.annuity * capital)
