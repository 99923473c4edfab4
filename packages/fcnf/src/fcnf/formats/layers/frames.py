"""GeoDataFrames, in and out."""

from collections.abc import Mapping
from typing import Any

from fcnf.formats.layers.opening import as_input_errors
from fcnf.formats.layers.reading import model_of_layers
from fcnf.formats.layers.writing import layers_of, with_outlines
from fcnf.formats.tables.grid import Grid
from fcnf.model import Model
from fcnf.plans.plan import Plan
from fcnf_gis import Layer


def frames_of(subject: Model | Plan) -> tuple[Any, Any]:
    model, layers = subject.model if isinstance(subject, Plan) else subject, layers_of(subject, is_stamped=False)
    return layers["arcs"].to_frame(), with_outlines(layers["nodes"], model).to_frame()


def model_of_frames(arcs: Any, nodes: Any, sides: Mapping[str, object], held: Mapping[str, Grid]) -> Model:
    with as_input_errors():
        layers = Layer.of_frame(arcs, "the frame of arcs"), Layer.of_frame(nodes, "the frame of nodes")
        return model_of_layers(*layers, sides=sides, held=held)
