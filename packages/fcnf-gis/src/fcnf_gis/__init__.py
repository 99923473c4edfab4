"""Geometry for fcnf: layers of lines and sites become links and junctions, and plans become layers and maps.

The map is in `fcnf_gis.page`, which is slow to import.
"""

from fcnf_gis.connecting import Graph, connect
from fcnf_gis.files import list_layers, read_layer
from fcnf_gis.files.writing import write_layer
from fcnf_gis.findings import Finding, Topic
from fcnf_gis.layer import Layer, LayerError, Rows, Shapes
from fcnf_gis.plane import DEGREES, code_of, is_in_degrees, is_on_earth, is_taken_in, title_of
from fcnf_gis.shapes import centres_and_outlines, lines_between, points_at, reprojected
from fcnf_gis.view import View

__all__ = [
    "DEGREES",
    "Finding",
    "Graph",
    "Layer",
    "LayerError",
    "Rows",
    "Shapes",
    "Topic",
    "View",
    "centres_and_outlines",
    "code_of",
    "connect",
    "is_in_degrees",
    "is_on_earth",
    "is_taken_in",
    "lines_between",
    "list_layers",
    "points_at",
    "read_layer",
    "reprojected",
    "title_of",
    "write_layer",
]
