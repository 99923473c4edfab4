"""Lower bounds and proofs of optimality."""

from fcnf_layers.bounds.prover import Hint, Prover
from fcnf_layers.bounds.table import BOUNDER_NAMES

__all__ = ["BOUNDER_NAMES", "Hint", "Prover"]
