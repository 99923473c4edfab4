"""Geometry for fcnf: layers of lines and sites become links and junctions, and plans become layers and maps."""

from fcnf_gis.connecting import Graph, connect
from fcnf_gis.files import list_layers, read_layer, write_layer
from fcnf_gis.findings import Finding, Topic
from fcnf_gis.layer import Layer, LayerError

__all__ = ["Finding", "Graph", "Layer", "LayerError", "Topic", "connect", "list_layers", "read_layer", "write_layer"]
