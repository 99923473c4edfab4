"""pandas data frames, in and out."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from fcnf.diversity import DiversityLike
from fcnf.formats.given import given_sides
from fcnf.formats.source import TableLike
from fcnf.formats.tables.finding import sides_among
from fcnf.formats.tables.grid import grid_of_frame
from fcnf.formats.tables.reading import read_model
from fcnf.formats.tables.sheets import facts_of, require_tabular, sheets_of
from fcnf.geography import has_gis
from fcnf.model import Model, Problem, as_model
from fcnf.plans.plan import Plan

if TYPE_CHECKING:
    from pandas import DataFrame


def from_frames(
    arcs: "DataFrame",
    nodes: "DataFrame | None" = None,
    *,
    sizes: "TableLike | None" = None,
    diversity: "TableLike | DiversityLike | None" = None,
    limits: "TableLike | None" = None,
    amounts: "TableLike | None" = None,
    periods: "TableLike | None" = None,
) -> Model:
    """The columns are those of the CSV files, and a missing value is an empty cell. Rows count from 0 in errors.

    A pair of GeoDataFrames keeps its shapes and its coordinate system. The keywords are those of `read`.
    """
    facts = getattr(nodes, "attrs", {})
    sides = given_sides(
        {"sizes": sizes, "diversity": diversity, "periods": periods, "amounts": amounts, "limits": limits}
    )
    held = sides_among(facts, "the frame of nodes")
    if all(getattr(frame, "active_geometry_name", None) for frame in (arcs, nodes)) and has_gis():
        from fcnf.formats.layers.frames import model_of_frames

        model = model_of_frames(arcs, nodes, sides, held)
    else:
        node_grid = None if nodes is None else grid_of_frame("the frame of nodes", nodes)
        model = read_model(grid_of_frame("the frame of arcs", arcs), node_grid, None, sides, held)
    model.spare_supply |= bool(facts.get("spare_supply"))
    return model


def to_frames(subject: Problem | Plan) -> tuple["DataFrame", "DataFrame"]:
    """The arcs and the nodes. Those of a solution have its results as further columns.

    They are GeoDataFrames if the model came from layers, and GeoPandas is installed. The `attrs` of the nodes hold
    `spare_supply` and the side tables that the model has, where `from_frames` finds them again. For a
    solution with products or periods they also hold the tables `flows` and `unmet`.
    """
    from pandas import DataFrame

    model = subject.model if isinstance(subject, Plan) else as_model(subject)
    subject = subject if isinstance(subject, Plan) else model
    if model.geography is not None and has_gis() and find_spec("geopandas"):
        from fcnf.formats.layers.frames import frames_of

        arcs, nodes = frames_of(subject)
    else:
        if subject is model:
            require_tabular(model)
        frames = [DataFrame(sheet) for sheet in sheets_of(subject, is_stamped=False)]
        # A column with no values at all would otherwise hold objects.
        arcs, nodes = (frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float)) for frame in frames)
    nodes.attrs.update(facts_of(subject))
    return arcs, nodes
