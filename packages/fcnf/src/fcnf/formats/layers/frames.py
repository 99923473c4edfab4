"""GeoDataFrames, in and out."""

from typing import Any

from fcnf.formats.layers.opening import as_input_errors
from fcnf.formats.layers.reading import model_of_layers
from fcnf.formats.layers.writing import layers_of, with_outlines
from fcnf.model import Model
from fcnf.plans.plan import Plan
from fcnf_gis import Layer

_SPARE = "spare_supply"


def frames_of(subject: Model | Plan) -> tuple[Any, Any]:
    model, layers = subject.model if isinstance(subject, Plan) else subject, layers_of(subject)
    arcs, nodes = layers["arcs"].to_frame(), with_outlines(layers["nodes"], model).to_frame()
    nodes.attrs[_SPARE] = model.spare_supply
    return arcs, nodes


def model_of_frames(arcs: Any, nodes: Any) -> Model:
    with as_input_errors():
        model = model_of_layers(Layer.of_frame(arcs, "the frame of arcs"), Layer.of_frame(nodes, "the frame of nodes"))
    model.spare_supply |= bool(nodes.attrs.get(_SPARE))
    return model
