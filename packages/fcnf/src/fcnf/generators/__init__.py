"""Random networks for tests and benchmarks. A seed fixes each one, and each is feasible."""

from fcnf.generators._geometric import COST_RANGES, geometric
from fcnf.generators._roads import road_grid
from fcnf.generators._supply_chain import supply_chain
from fcnf.generators._synthetic import SUBFAMILIES, Subfamily, synthetic
from fcnf.generators._town import heat_town, town
from fcnf.placed import PlacedNetwork

__all__ = [
    "COST_RANGES",
    "SUBFAMILIES",
    "PlacedNetwork",
    "Subfamily",
    "geometric",
    "heat_town",
    "road_grid",
    "supply_chain",
    "synthetic",
    "town",
]
