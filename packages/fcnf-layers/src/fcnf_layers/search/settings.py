"""The search's tuned numbers. Lengths are in the budget's own scale: seconds, or work under a work limit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cooling:
    """One anneal."""

    slices: int = 24
    """The least number of temperatures, as far as the next two allow."""
    shortest_slice: float = 8e-5
    longest_slice: float = 0.02
    quench: float = 0.06
    """The last share of the run, in which the temperature falls to zero."""
    forget: float = 0.4
    """The share of the run after which its best flow counts. Or a good start would hide where the run itself led."""
    ample: float = 1.5e-4
    """The length, for each open arc, at which an anneal can start at its full heat."""


@dataclass(frozen=True)
class Regions:
    """How threads share one anneal of a large network."""

    nodes: int = 3000
    """The most in a region. Networks of half as many are cut into regions."""
    stages: int = 10
    """The most times that an anneal draws new regions."""
    stage_per_arc: float = 2e-6
    """The shortest stage that is worth the drawing."""


@dataclass(frozen=True)
class Rounds:
    """How the budget is shared between anneals."""

    growth: float = 2.5
    longest: float = 0.4
    """Of the whole budget."""
    saturation: float = 1e-4
    """Times the square of the number of open arcs: past this length, restarts earn more."""
    trials: float = 0.1
    """Every style runs in each round that then takes less than this share of the whole budget."""
    guided: float = 2.5e-4
    """For each node: the length from which the moves that need the duals take part."""
    follow_up: tuple[float, float] = (0.1, 0.5)
    """The least and the most that recombining gets, beside the anneals before it."""
    worth_threads: float = 3e-3
    """A shorter anneal is mostly Python, and threads would only wait for each other."""


@dataclass(frozen=True)
class Selection:
    """Which flows and styles are kept."""

    pool_size: int = 12
    least_difference: float = 0.04
    """The share of their open arcs by which two members of the pool differ."""
    pressure: float = 4.0
    """How strongly the styles that have placed well are favoured."""
    memory: float = 0.6
    """The weight of a style's past places against its latest."""
    head_start: float = 0.45
    """On the leader, for a style that joins late, so that one unlucky trial does not end it."""
    late_trials: int = 2
    """The rounds in which such a style is sure to run. The first may be too short for it."""


COOLING, REGIONS, ROUNDS, SELECTION = Cooling(), Regions(), Rounds(), Selection()
