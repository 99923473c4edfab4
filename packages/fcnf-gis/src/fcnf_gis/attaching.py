"""Which parts of the routes are used, and where each site is joined to them."""

from typing import NamedTuple

import numpy as np
import shapely

from fcnf_core import Floats, Mask
from fcnf_gis.layer import Rows
from fcnf_gis.segments import NO_ROUTE, TOUCH, Segments

_BESIDE_A_BRIDGE = 20.0
"""How many metres further a site goes to avoid a bridge. It is few, since a whole street may be tagged as one."""


class Feet(NamedTuple):
    """The places on the routes at which sites are joined."""

    site: Rows
    segment: Rows
    along: Floats
    metres: Floats
    nearest: Rows
    """The segment that is nearest to the site, which may be a bridge or a tunnel that was passed over."""


def usable(segments: Segments, part: Rows, sources: Floats, customers: Floats, far: float) -> Mask:
    """For each segment, whether it is in the main part, or in a part far from that with a source and customers.

    The main part is the longest of those that are nearest to some site, so it is not a motorway that passes by.
    """
    metres, with_source = np.bincount(part, segments.lengths), part[_nearest(segments, sources)[0]]
    if (with_source == metres.argmax()).all():
        return np.asarray(part == metres.argmax())
    with_customer = part[_nearest(segments, customers)[0]]
    settled = np.union1d(with_source, with_customer)
    main = settled[metres[settled].argmax()]
    remote = _nearest(segments.only(part == main), sources)[1] > far
    return np.isin(part, np.append(np.intersect1d(with_source[remote], with_customer), main))


def feet_of(segments: Segments, part: Rows, level: Rows, sources: Floats, customers: Floats, far: float) -> Feet:
    """Sites count from the first source to the last customer. Every part with a customer is joined to a source."""
    on_ground = on_the_ground(segments, level)
    slack = np.where(level[segments.route] < 0, far, min(far, _BESIDE_A_BRIDGE))
    feet = [nearest := _feet_on_ground(segments, on_ground, slack, np.vstack([sources, customers]))]
    is_source = nearest.site < len(sources)
    for unfed in np.setdiff1d(part[nearest.segment[~is_source]], part[nearest.segment[is_source]]):
        within = np.flatnonzero(part == unfed)
        feet.append(_among(within, _feet_on_ground(segments.only(within), on_ground[within], slack[within], sources)))
    return Feet(*map(np.concatenate, zip(*feet, strict=True)))


def on_the_ground(segments: Segments, level: Rows) -> Mask:
    """A segment that closes a gap is on the ground if it touches it. If nothing is, levels are mere labels."""
    is_route = segments.route != NO_ROUTE
    on_ground = is_route & (level[segments.route] == 0)
    grounded = segments.only(on_ground).degrees > 0
    touches = grounded[segments.tail] | grounded[segments.head]
    return np.asarray(on_ground | (~is_route & touches) | ~on_ground.any())


def _feet_on_ground(segments: Segments, on_ground: Mask, slack: Floats, sites: Floats) -> Feet:
    """A site is joined off the ground only if the ground is further than the nearest segment by that one's `slack`."""
    nearest = _nearest_feet(segments, sites)
    if on_ground[nearest.segment].all() or not on_ground.any():
        return nearest
    ground = _among(np.flatnonzero(on_ground), _nearest_feet(segments.only(on_ground), sites))
    passed, least = _nearest(segments, sites[ground.site])
    ground = ground._replace(nearest=np.where(ground.metres > least + TOUCH, passed, ground.segment))
    stays = ground.metres <= least + TOUCH + slack[passed]
    chosen = np.append(stays, ~np.isin(nearest.site, ground.site[stays]))
    return Feet._make(np.concatenate(pair)[chosen] for pair in zip(ground, nearest, strict=True))


def _among(chosen: Rows, feet: Feet) -> Feet:
    """Renumbers feet that were found on the `chosen` segments alone."""
    return feet._replace(segment=chosen[feet.segment], nearest=chosen[feet.nearest])


def _nearest(segments: Segments, sites: Floats) -> tuple[Rows, Floats]:
    (_, segment), metres = segments.tree.query_nearest(shapely.points(sites), return_distance=True, all_matches=False)
    return segment, metres


def _nearest_feet(segments: Segments, sites: Floats) -> Feet:
    """A site midway between two streets may be joined to either, or the order of the features would decide."""
    site, segment = segments.near(sites, _nearest(segments, sites)[1] + TOUCH)
    along, metres = segments.feet(segment, sites[site])
    # A vertex beside the nearest place is hardly further off, but it counts only if no segment from it leads nearer.
    end = segments.end_at(segment, along)
    _, same, count = np.unique(site * (len(segments.points) + 1) + end + 1, return_inverse=True, return_counts=True)
    least = np.full(len(sites), np.inf)
    np.minimum.at(least, site, metres)
    chosen = (end < 0) | (count[same] == segments.degrees[end]) | (metres == least[site])
    return Feet(site[chosen], segment[chosen], along[chosen], metres[chosen], segment[chosen])
