"""Which parts of the routes are used, and where each site is joined to them."""

from typing import NamedTuple

import numpy as np
import shapely

from fcnf_core import Floats, Mask
from fcnf_gis.layer import Rows
from fcnf_gis.segments import TOUCH, Segments


class Feet(NamedTuple):
    """The places on the routes at which sites are joined."""

    site: Rows
    segment: Rows
    along: Floats
    metres: Floats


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


def feet_of(segments: Segments, part: Rows, sources: Floats, customers: Floats) -> Feet:
    """Sites count from the first source to the last customer. Every part with a customer is joined to a source."""
    feet = [nearest := _nearest_feet(segments, np.vstack([sources, customers]))]
    is_source = nearest.site < len(sources)
    for unfed in np.setdiff1d(part[nearest.segment[~is_source]], part[nearest.segment[is_source]]):
        within = np.flatnonzero(part == unfed)
        further = _nearest_feet(segments.only(within), sources)
        feet.append(further._replace(segment=within[further.segment]))
    return Feet(*map(np.concatenate, zip(*feet, strict=True)))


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
    return Feet(site[chosen], segment[chosen], along[chosen], metres[chosen])
