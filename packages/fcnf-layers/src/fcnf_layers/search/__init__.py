"""Layer 4: local search on the true cost, with a pool of flows and their recombination."""
