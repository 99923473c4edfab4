"""Links that may be built several times, in one size of a catalogue."""

import numpy as np

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.problem import Catalogues, Problem

_COUNTS = np.unique(np.round(1.25 ** np.arange(32)))
"""The numbers of copies that a bundle may pay for. They are 1 to 7, and then grow by a quarter each, to about 1,000."""


def with_bundles(catalogues: Catalogues, catalogue: Indices, most: Floats) -> tuple[Catalogues, Indices]:
    """Returns catalogues in which a few copies of a size count as one more size, and each link's new catalogue.

    `most` is how many copies each link may have. A bundle holds as much as any number of copies below the next
    bundle's, so it never costs more than they do.
    """
    several = np.flatnonzero((most > 1) & (catalogue >= 0))
    if not len(several):
        return catalogues, catalogue
    kinds, kind = np.unique(np.column_stack([catalogue[several], most[several]]), axis=0, return_inverse=True)
    first, capacity = [catalogues.first], [catalogues.capacity]
    fixed_cost, unit_cost = [catalogues.fixed_cost], [catalogues.unit_cost]
    for number, limit in kinds:
        sizes, paid = slice(*catalogues.first[int(number) :][:2]), _COUNTS[limit >= _COUNTS]
        each = catalogues.capacity[sizes]
        capacity.append(np.outer(paid[1:] - 1, each).ravel())
        capacity.append(np.multiply(each, limit, out=np.zeros(len(each)), where=each > 0))
        fixed_cost.append(np.outer(paid, catalogues.fixed_cost[sizes]).ravel())
        unit_cost.append(np.tile(catalogues.unit_cost[sizes], len(paid)))
        first.append(first[-1][-1:] + len(paid) * len(each))
    catalogue = catalogue.copy()
    catalogue[several] = len(catalogues) + kind.ravel()
    columns = (np.concatenate(column) for column in (capacity, fixed_cost, unit_cost))
    return Catalogues(np.concatenate(first), *columns), catalogue


def cheapest_bundles(problem: Problem, chosen: Indices, load: Floats, carried: Floats) -> Indices:
    """For these links, the size whose copies hold the load at the least cost, or the largest if none do."""
    assert problem.rules is not None
    links, sizes, most = problem.links, problem.catalogues, problem.rules.links.most[chosen, None]
    first, end = sizes.first[links.catalogue[chosen], None], sizes.first[links.catalogue[chosen] + 1, None]
    size = np.minimum(first + np.arange((end - first).max(), dtype=np.int32), end - 1)
    holds = np.minimum(sizes.capacity[size], links.capacity[chosen, None]).clip(min=1e-100)
    copies, length = np.ceil(load[:, None] / holds).clip(1, most), links.length[chosen, None]
    cost = copies * (links.fixed_cost[chosen, None] + length * sizes.fixed_cost[size])
    cost += length * sizes.unit_cost[size] * carried[:, None]
    best = np.lexsort((cost, (load[:, None] - copies * holds).clip(min=0)))[:, :1]
    return np.take_along_axis(size, best, axis=1).ravel()
