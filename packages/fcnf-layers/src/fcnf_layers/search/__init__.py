"""Local search on the true cost, with a pool of flows and their recombination."""

from fcnf_layers.search.searcher import Searcher
from fcnf_layers.search.table import SEARCH_NAMES

__all__ = ["SEARCH_NAMES", "Searcher"]
