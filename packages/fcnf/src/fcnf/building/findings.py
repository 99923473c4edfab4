"""What was joined, repaired or left out, as text and as a file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fcnf.formats import require_writable_as
from fcnf.formats.layers.saving import write_files
from fcnf.formats.stamp import Stamp
from fcnf.formats.suffixes import LAYERS
from fcnf.geography import FEATURE
from fcnf.wording import counted
from fcnf_gis import Finding, Layer, Topic, is_in_degrees, points_at

_MOST_LISTED = 10
_HEADINGS = {
    Topic.LEFT_OUT: ("feature", "left out"),
    Topic.APART: ("part", "left out, because no route leads there"),
    Topic.FAR: ("site", "joined by a long straight link"),
    Topic.OFF_THE_GROUND: ("site", "nearest to a bridge or a tunnel"),
    Topic.LEVELS: ("place", "where routes share a point, but not a level, and so do not meet"),
    Topic.SYSTEM: ("feature", "with coordinates in doubt"),
    Topic.TOO_LARGE: ("customer", "with more demand than the largest size can carry"),
    Topic.NO_DEMAND: ("customer", "taken to need nothing"),
    Topic.JOINED: ("break", "closed by a straight link"),
    Topic.REPEATED: ("overlap", "counted once"),
    Topic.REPAIRED: ("shape", "repaired"),
}


def groups_of(findings: Sequence[Finding], crs: str) -> Iterator[tuple[str, list[str]]]:
    """Yields a heading for each topic and layer, with a line for each finding."""
    decimals = 6 if is_in_degrees(crs) else 1

    def line(finding: Finding) -> str:
        place = "" if finding.place is None else ", at {:.{n}f} {:.{n}f}".format(*finding.place, n=decimals)
        return f"{finding.layer.feature(finding.row)} {finding.remark}{place}"

    for topic, (noun, outcome) in _HEADINGS.items():
        by_layer: dict[Layer, list[str]] = {}
        for finding in findings:
            if finding.topic is topic:
                by_layer.setdefault(finding.layer, []).append(line(finding))
        for layer, lines in by_layer.items():
            yield f"{layer.place}: {counted(len(lines), noun)} {outcome}", lines


def paragraphs(findings: Sequence[Finding], crs: str) -> Iterator[str]:
    """One for each topic and layer."""
    for heading, lines in groups_of(findings, crs):
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [
                f"... and {len(lines) - _MOST_LISTED:,} more, which --findings FILE writes as a layer"
            ]
        yield "\n  ".join([heading, *lines])


def write_findings(findings: Sequence[Finding], crs: str, path: Path) -> None:
    require_writable_as(path, LAYERS.write_network)
    places = np.array([finding.place or (np.nan, np.nan) for finding in findings]).reshape(-1, 2)
    columns: dict[str, Sequence[object]] = {
        "topic": [str(finding.topic) for finding in findings],
        "file": [finding.layer.place for finding in findings],
        FEATURE: [finding.layer.id_of(finding.row) for finding in findings],
        "remark": [f"{finding.layer.feature(finding.row)} {finding.remark}" for finding in findings],
    }
    write_files({path: {"findings": Layer(str(path), crs, points_at(places), columns, description=str(Stamp(1)))}})
