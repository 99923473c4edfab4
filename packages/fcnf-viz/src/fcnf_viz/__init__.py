"""Pictures of fixed-charge networks and of the solver. Each takes data and an optional `ax`, and returns the axes."""

from fcnf_viz.comparison import plot_gaps, plot_profiles, plot_tradeoff
from fcnf_viz.map_picture import MapPicture
from fcnf_viz.network import plot_network
from fcnf_viz.placement import layout
from fcnf_viz.progress import plot_progress
from fcnf_viz.surrogate import plot_surrogate
from fcnf_viz.trace import plot_smoothing, plot_sorted_flows, plot_support, plot_trace

__all__ = [
    "MapPicture",
    "layout",
    "plot_gaps",
    "plot_network",
    "plot_profiles",
    "plot_progress",
    "plot_smoothing",
    "plot_sorted_flows",
    "plot_support",
    "plot_surrogate",
    "plot_trace",
    "plot_tradeoff",
]
