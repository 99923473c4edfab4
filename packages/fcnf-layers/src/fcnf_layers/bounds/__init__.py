"""Lower bounds and proofs of optimality."""

from fcnf_layers.bounds.prover import Hint, Prover

__all__ = ["Hint", "Prover"]
