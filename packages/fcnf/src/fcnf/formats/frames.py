"""pandas data frames, in and out."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from fcnf.errors import InputError
from fcnf.formats.tables.grid import Grid
from fcnf.formats.tables.reading import read_model
from fcnf.formats.tables.sheets import require_tabular, sheets_of
from fcnf.geography import has_gis
from fcnf.model import Model, Problem, as_model
from fcnf.plans.plan import Plan

if TYPE_CHECKING:
    from pandas import DataFrame


def from_frames(arcs: "DataFrame", nodes: "DataFrame | None" = None) -> Model:
    """The columns are those of the CSV files, and a missing value is an empty cell. Rows count from 0 in errors.

    A pair of GeoDataFrames keeps its shapes and its coordinate system.
    """
    if all(getattr(frame, "active_geometry_name", None) for frame in (arcs, nodes)) and has_gis():
        from fcnf.formats.layers.frames import model_of_frames

        return model_of_frames(arcs, nodes)
    return read_model(
        grid_of("the frame of arcs", arcs), None if nodes is None else grid_of("the frame of nodes", nodes)
    )


def to_frames(subject: Problem | Plan) -> tuple["DataFrame", "DataFrame"]:
    """The arcs and the nodes. Those of a solution have its results as further columns.

    They are GeoDataFrames if the model came from layers, and GeoPandas is installed.
    """
    from pandas import DataFrame

    model = subject.model if isinstance(subject, Plan) else as_model(subject)
    if model.geography is not None and has_gis() and find_spec("geopandas"):
        from fcnf.formats.layers.frames import frames_of

        return frames_of(subject if isinstance(subject, Plan) else model)
    if not isinstance(subject, Plan):
        require_tabular(subject := model)
    frames = [DataFrame(sheet) for sheet in sheets_of(subject)]
    # A column with no values at all would otherwise hold objects.
    arcs, nodes = (frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float)) for frame in frames)
    return arcs, nodes


def grid_of(place: str, frame: "DataFrame") -> Grid:
    if not hasattr(frame, "reset_index"):
        raise InputError(f"{place} must be a pandas DataFrame, not a {type(frame).__name__}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(place, [list(map(str, frame.columns)), *rows], usual_mark="point", first_row=-1)
