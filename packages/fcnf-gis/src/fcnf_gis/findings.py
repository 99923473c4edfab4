"""What was joined, repaired or left out on the way from layers to links."""

from dataclasses import dataclass
from enum import StrEnum

from fcnf_gis.layer import Layer


class Topic(StrEnum):
    LEFT_OUT = "left out"
    REPAIRED = "repaired"
    REPEATED = "repeated"
    JOINED = "joined"
    APART = "apart"
    FAR = "far"
    OFF_THE_GROUND = "off the ground"
    LEVELS = "levels"
    SYSTEM = "coordinate system"
    NO_DEMAND = "no demand"
    TOO_LARGE = "too large"


@dataclass(frozen=True)
class Finding:
    topic: Topic
    layer: Layer
    row: int
    remark: str
    """Goes on from the feature's name, as in `ends 0.30 m short of feature 8`."""
    place: tuple[float, float] | None = None
    """In the coordinates of the routes."""
