"""Streets with a few sources whose supplies are fixed: the rounds take them as plants, behind a hub."""

from dataclasses import replace

import numpy as np

from fcnf_core import Floats, Job, Relaxation
from fcnf_core.trees import Hubs
from fcnf_layers.streets.network_rounds import play_rounds
from fcnf_layers.streets.suiting import suits

_MOST_SOURCES = 48  # with more, the general search finds better flows
_NODES_PER_SOURCE = 40


def play_behind_hubs(job: Job) -> Floats | None:
    """Returns the best flow of the rounds, or None if they do not suit the network."""
    structure = job.structure
    if structure.rooted or structure.has_negative_costs:
        return None
    hubs = Hubs(structure)
    if len(hubs.sources) > _MOST_SOURCES or _NODES_PER_SOURCE * len(hubs.sources) > job.network.nodes:
        return None
    network, start = hubs.network, None if job.start is None else hubs.flow(job.start)
    relaxation = Relaxation(network, hubs.flow(job.relaxation.flow), np.zeros(network.nodes), 0.0)
    options = replace(job.options, disabled=job.options.disabled | {"deletion"})
    incumbent = job.incumbent.nested(network, hubs.given_flow)
    incumbent.offer(relaxation.flow)
    if start is not None:
        incumbent.offer(start)
    incumbent.raise_bound(job.incumbent.bound)
    behind = replace(job, network=network, incumbent=incumbent, relaxation=relaxation, start=start, options=options)
    if not suits(behind):
        return None
    return hubs.given_flow(play_rounds(behind, np.append(np.zeros(job.network.arcs), hubs.prices(job.budget)))[0])
