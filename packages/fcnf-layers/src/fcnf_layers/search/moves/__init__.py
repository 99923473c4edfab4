"""The moves of the search, one to a file. Their kernels are in `fcnf_core.moves`."""
