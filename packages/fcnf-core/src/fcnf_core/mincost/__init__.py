"""Min-cost flows at linear costs: shortest paths, the network simplex, cost scaling and negative cycles."""
