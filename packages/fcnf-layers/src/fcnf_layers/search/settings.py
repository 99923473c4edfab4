"""The search's tuned numbers. Lengths are in the budget's own scale: seconds, or work under a work limit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CoolingSettings:
    """These shape one anneal, which runs in slices of one temperature each."""

    slices: int = 24
    """An anneal has at least this many slices, as far as the limits on their length allow."""
    shortest_slice: float = 8e-5
    longest_slice: float = 0.02
    quench: float = 0.06
    """In this last share of an anneal, the temperature falls to zero."""
    forget: float = 0.4
    """An anneal's best flow counts only after this share of it, or a good start would hide where it led."""
    ample: float = 1.5e-4
    """An anneal starts at its full heat if it has this length for each open arc, and cooler if it is shorter."""


@dataclass(frozen=True)
class RegionSettings:
    """These say how threads share one anneal of a large network."""

    nodes: int = 3000
    """A region has at most this many nodes. A network is cut into regions from half as many."""
    stages: int = 10
    """An anneal draws new regions at most this many times."""
    stage_per_arc: float = 2e-6
    """A stage must have this length for each arc to be worth the drawing."""


@dataclass(frozen=True)
class RoundSettings:
    """These share the budget between the anneals."""

    growth: float = 2.5
    """Each round is this many times as long as the last."""
    longest: float = 0.4
    """No anneal takes more than this share of the whole budget."""
    saturation: float = 1e-4
    """Nor is one longer than this times the square of the open arcs, since restarts then earn more."""
    trials: float = 0.1
    """Every style runs in each round that then takes less than this share of the whole budget."""
    guided: float = 2.5e-4
    """The moves that need the duals take part once an anneal has this length for each node."""
    follow_up: tuple[float, float] = (0.1, 0.5)
    """Recombining gets a length between these shares of the anneals before it, by its recent success."""
    worth_threads: float = 3e-3
    """An anneal that is shorter than this is mostly Python, so threads would only wait for each other."""


@dataclass(frozen=True)
class SelectionSettings:
    """These decide which flows and styles are kept."""

    pool_size: int = 12
    least_difference: float = 0.04
    """Any two members of the pool differ by this share of their open arcs."""
    pressure: float = 4.0
    """The higher this is, the more the styles that have placed well are favoured."""
    memory: float = 0.6
    """A style's past places have this weight, and its latest has the rest."""
    head_start: float = 0.45
    """A style that joins late starts this far ahead of the leader, so that one unlucky trial does not end it."""
    late_trials: int = 2
    """Such a style is sure to run in this many rounds, since the first may be too short for it."""


COOLING, REGIONS, ROUNDS, SELECTION = CoolingSettings(), RegionSettings(), RoundSettings(), SelectionSettings()
