"""pandas data frames, in and out."""

from typing import TYPE_CHECKING

from fcnf.errors import InputError
from fcnf.formats.tables.grid import Grid
from fcnf.formats.tables.reading import read_model
from fcnf.formats.tables.sheets import require_tabular, sheets_of
from fcnf.model import Model, Problem, as_model
from fcnf.solution import Solution

if TYPE_CHECKING:
    from pandas import DataFrame


def from_frames(arcs: "DataFrame", nodes: "DataFrame | None" = None) -> Model:
    """The columns are those of the CSV files, and a missing value is an empty cell. Rows count from 0 in errors."""
    return read_model(_grid("the frame of arcs", arcs), None if nodes is None else _grid("the frame of nodes", nodes))


def to_frames(subject: Problem | Solution) -> tuple["DataFrame", "DataFrame"]:
    """The arcs and the nodes. Those of a solution have its results as further columns."""
    from pandas import DataFrame

    if not isinstance(subject, Solution):
        require_tabular(subject := as_model(subject))
    frames = [DataFrame(sheet) for sheet in sheets_of(subject)]
    # A column with no values at all would otherwise hold objects.
    arcs, nodes = (frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float)) for frame in frames)
    return arcs, nodes


def _grid(place: str, frame: "DataFrame") -> Grid:
    if not hasattr(frame, "reset_index"):
        raise InputError(f"{place} must be a pandas DataFrame, not a {type(frame).__name__}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(place, [list(map(str, frame.columns)), *rows], usual_mark="point", first_row=-1)
