"""Search layers and lower bounds for fixed-charge network flow."""

from fcnf_layers.search.auto import auto, default_time_limit

__all__ = [
    "auto",
    "default_time_limit",
]
