"""Putting what was done to the routes into words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats
from fcnf_gis.attaching import Feet, on_the_ground
from fcnf_gis.features import Sites
from fcnf_gis.findings import Finding, Topic
from fcnf_gis.gaps import Gap
from fcnf_gis.layer import Layer, LayerError, Rows
from fcnf_gis.plane import Plane
from fcnf_gis.segments import NO_ROUTE, Segments

_ELSEWHERE = 100_000
"""A layer with nothing within this many metres of the routes has the wrong coordinate system."""


@dataclass(frozen=True)
class Survey:
    """Each method adds the findings of one step, the weightiest first."""

    routes: Layer
    plane: Plane
    findings: list[Finding]

    def repeats(self, segments: Segments, dropped: Rows, kept: Rows) -> None:
        pair = segments.route[dropped] * len(self.routes) + segments.route[kept]
        repeated = segments.only(dropped)
        for first, metres, place in self._by_length(repeated, pair):
            route, other_route = repeated.route[first], segments.route[kept[first]]
            other = "itself" if other_route == route else self.routes.feature(other_route)
            self._add(Topic.REPEATED, route, f"runs along {other} for {metres:,.1f} m", place)

    def gaps(self, segments: Segments, closed: list[Gap]) -> None:
        closed = sorted(closed, key=lambda gap: -gap.metres)
        for gap, place in zip(closed, self._places(segments.points[[gap.end for gap in closed]]), strict=True):
            remark = f"ends {gap.metres:.2f} m short of {self.routes.feature(gap.other_route)}"
            self._add(Topic.JOINED, gap.route, remark, place)

    def apart(self, segments: Segments, part: Rows) -> None:
        members = np.bincount(np.unique([part, segments.route], axis=1)[0]) - (
            np.bincount(part, segments.route == NO_ROUTE) > 0
        )
        for first, metres, place in self._by_length(segments, part):
            company = f", with {others:,} more" if (others := members[part[first]] - 1) else ""
            self._add(Topic.APART, segments.route[first], f"is in a part of {metres:,.0f} m{company}", place)

    def far(self, layer: Layer, sites: Sites, site: Rows, metres: Floats, far: float) -> None:
        own = (site >= 0) & (site < len(sites.rows))
        longest = np.zeros(len(sites.rows))
        np.maximum.at(longest, site[own], metres[own])
        if longest.min() > max(_ELSEWHERE, far):
            raise LayerError(
                f"{layer.place}: its nearest feature is {longest.min() / 1000:,.0f} km from the routes; "
                "check the coordinate systems of both, and that x and y are not swapped"
            )
        chosen = np.argsort(-longest, kind="stable")[: np.count_nonzero(longest > far)]
        for each, place in zip(chosen, self._places(sites.points[chosen]), strict=True):
            remark = f"is {longest[each]:,.0f} m from the routes"
            self.findings.append(Finding(Topic.FAR, layer, int(sites.rows[each]), remark, place))

    def passing(self, segments: Segments, first: Rows, second: Rows) -> None:
        route = segments.route[segments.at_points()]
        for one, other, place in zip(route[first], route[second], self._places(segments.points[first]), strict=True):
            self._add(Topic.LEVELS, one, f"passes {self.routes.feature(other)}", place)

    def off_the_ground(
        self, layer: Layer, sites: Sites, first: int, feet: Feet, segments: Segments, level: Rows
    ) -> None:
        """The layer's sites count from `first` among the feet."""
        own = (feet.site >= first) & (feet.site < first + len(sites.rows))
        chosen = np.flatnonzero(own & ~on_the_ground(segments, level)[feet.nearest])
        chosen = chosen[np.unique(feet.site[chosen], return_index=True)[1]]
        for foot, place in zip(chosen, self._places(sites.points[feet.site[chosen] - first]), strict=True):
            route = segments.route[feet.nearest[foot]]
            passed = "a break between two" if route == NO_ROUTE else self.routes.feature(route)
            if feet.segment[foot] == feet.nearest[foot]:
                remark = f"is joined to {passed}, since no route on the ground is near"
            else:
                remark = f"is joined to the ground, {feet.metres[foot]:,.0f} m away, and not to {passed}"
            row = int(sites.rows[feet.site[foot] - first])
            self.findings.append(Finding(Topic.OFF_THE_GROUND, layer, row, remark, place))

    def _by_length(self, segments: Segments, group: Rows) -> Iterator[tuple[int, float, tuple[float, float]]]:
        """The first segment of each group, the group's length and its place."""
        _, firsts, member = np.unique(group, return_index=True, return_inverse=True)
        metres = np.bincount(member, segments.lengths)
        order = np.argsort(-metres, kind="stable")
        places = self._places(segments.points[segments.tail[firsts[order]]])
        return zip(firsts[order].tolist(), metres[order].tolist(), places, strict=True)

    def _places(self, points: Floats) -> list[tuple[float, float]]:
        return [(x, y) for x, y in self.plane.restore(points).tolist()]

    def _add(self, topic: Topic, route: int, remark: str, place: tuple[float, float]) -> None:
        self.findings.append(Finding(topic, self.routes, int(route), remark, place))
