"""Kernels for sites that serve whole customers: a Lagrangian bound, and a search for an assignment."""
