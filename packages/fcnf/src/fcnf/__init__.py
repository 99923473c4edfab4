"""A fast solver for fixed-charge network flow: `fcnf.solve(fcnf.read(path))`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcnf.batch.outcomes import Batch as Batch
    from fcnf.batch.running import solve_many as solve_many
    from fcnf.building import build as build
    from fcnf.checking import check as check
    from fcnf.comparing import compare as compare
    from fcnf.errors import InputError as InputError
    from fcnf.errors import InputWarning as InputWarning
    from fcnf.formats import read as read
    from fcnf.formats import write as write
    from fcnf.formats.frames import from_frames as from_frames
    from fcnf.formats.frames import to_frames as to_frames
    from fcnf.formats.graphs import from_networkx as from_networkx
    from fcnf.formats.graphs import to_networkx as to_networkx
    from fcnf.model import Model as Model
    from fcnf.plotting import plot as plot
    from fcnf.plotting import write_map as write_map
    from fcnf.solution import Solution as Solution
    from fcnf.solving import solve as solve
    from fcnf.studies import study as study
    from fcnf_core import Network as Network
    from fcnf_core import Progress as Progress
    from fcnf_core import Status as Status
    from fcnf_core import StoppedBy as StoppedBy

# Names load on first use, so that the command line can set up NumPy before it is imported.
# No module may share a name with an export: importing the module would hide it.
_HOMES = {
    "Batch": "fcnf.batch.outcomes",
    "InputError": "fcnf.errors",
    "InputWarning": "fcnf.errors",
    "Model": "fcnf.model",
    "Network": "fcnf_core",
    "Progress": "fcnf_core",
    "Solution": "fcnf.solution",
    "Status": "fcnf_core",
    "StoppedBy": "fcnf_core",
    "build": "fcnf.building",
    "check": "fcnf.checking",
    "compare": "fcnf.comparing",
    "from_frames": "fcnf.formats.frames",
    "from_networkx": "fcnf.formats.graphs",
    "plot": "fcnf.plotting",
    "read": "fcnf.formats",
    "solve": "fcnf.solving",
    "solve_many": "fcnf.batch.running",
    "study": "fcnf.studies",
    "to_frames": "fcnf.formats.frames",
    "to_networkx": "fcnf.formats.graphs",
    "write": "fcnf.formats",
    "write_map": "fcnf.plotting",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fcnf' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
