"""Kernels for several products, or periods, that share what is built."""
