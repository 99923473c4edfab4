"""What a study decides."""

from dataclasses import dataclass

from fcnf_core import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Design:
    """A plan on the links and nodes of a district, with no word of what it costs."""

    flow: Floats
    """For each link, the sum of the demands that it carries. It is negative against the link's direction."""
    load: Floats
    """For each link, what it must hold after diversity."""
    size: Indices
    """For each link, the new pipe, or -1."""
    uses_existing: Mask
    is_in_plan: Mask
    """For each node, whether it is a customer who is served, or a source that is used or forced."""
    supplied: Floats
    """For each node, the sum of the demands that it feeds as a source."""
    source_load: Floats
    """For each node, what it must be able to give after diversity."""
