"""A fast solver for fixed-charge network flow."""
