"""The results beside the figures that the paper prints."""

import math

from claims import claims
from scores import HEURISTICS, LABELS, Scores, mean, quantile
from tables import limits
from typesetting import Table, figure

_NAN = math.nan

# Mean gap, median gap, share of wins or ties among the six heuristics, and mean seconds.
_METHODS = {
    "milp": (0.0, 0.0, _NAN, 144.939),
    "l3": (1.316, 0.131, 90.0, 17.943),
    "l3-minus": (2.073, 0.560, _NAN, 6.523),
    "l2": (2.334, 0.749, 22.9, 5.999),
    "l1": (3.420, 1.412, 12.0, 1.707),
    "adssp-anchors": (2.113, 0.384, _NAN, 0.620),
    "adssp": (2.931, 0.695, 16.6, 0.370),
    "dssp": (4.084, 2.164, 12.2, 1.391),
    "mcf": (8.304, 4.199, 6.1, 0.089),
    "auto": (_NAN, _NAN, _NAN, _NAN),
}
# The mean gaps of L3, ADSSP and MCF, L3's mean seconds, and Newton steps per QP.
_SIZES = {
    (20, 100): (0.014, 0.378, 0.627, 0.30, 1.00),
    (60, 400): (0.348, 1.486, 3.678, 1.40, 1.42),
    (120, 1500): (0.555, 1.462, 4.546, 4.20, 1.15),
    (150, 2500): (0.809, 1.816, 5.148, 6.28, 2.07),
    (200, 4000): (0.487, 1.285, 4.245, 10.47, 3.59),
    (250, 7500): (0.300, 0.827, 4.375, 17.69, 2.52),
    (300, 9000): (0.129, 0.477, 3.667, 22.04, 2.19),
    (500, 10000): (0.199, 1.020, 4.949, 34.78, 3.10),
    (1000, 20000): (-0.280, 0.519, 5.356, 99.92, 2.91),
}


def comparison(scores: Scores) -> str:
    """As Markdown. It needs every method of the paper."""
    parts = {"The claims": claims(scores), "By method": _by_method(scores), "By size": _by_size(scores)}
    return "\n".join(f"### {title}\n\n{table.markdown()}" for title, table in parts.items())


def missing_methods(scores: Scores) -> list[str]:
    return [method for method in _METHODS if method != "auto" and method not in scores.among()]


def _by_method(scores: Scores) -> Table:
    rows = []
    for method in scores.among(_METHODS):
        gap, in_pool = scores.gap(method), method in (*HEURISTICS, "auto")
        wins = 100 * scores.wins_or_ties(method, HEURISTICS).mean() if in_pool else _NAN
        ours = mean(gap), quantile(gap), wins, mean(scores.seconds(method))
        rows.append([LABELS[method], *map(_pair, ours, _METHODS[method], (2, 2, 1, 3))])
    names = ("Method", "Mean excess (%)", "Median excess (%)", "Win or tie (%)", "Mean seconds")
    caption = f"Ours on {len(scores.instances)} instances, and in brackets the paper's on its 410.{limits(scores)}"
    if failures := sum(map(math.isnan, scores.cost("milp"))):
        caption += f" MILP found no flow on {failures} instances."
    return Table(caption, [("", name) for name in names], rows)


def _by_size(scores: Scores) -> Table:
    rows = []
    for (nodes, arcs), chosen in scores.by_size().items():
        ours = [mean(scores.gap(method)[chosen]) for method in ("l3", "adssp", "mcf")]
        ours += [mean(scores.seconds("l3")[chosen]), scores.per("newton_steps", "qps", chosen)]
        rows.append([f"{nodes:,} × {arcs:,}", *map(_pair, ours, _SIZES.get((nodes, arcs), [_NAN] * 5), [2] * 5)])
    names = ("Nodes × arcs", "L3 excess (%)", "ADSSP (%)", "MCF (%)", "L3 seconds", "Newton steps per QP")
    return Table("Means over each `scale` family, with the paper's in brackets.", [("", name) for name in names], rows)


def _pair(ours: float, published: float, decimals: int) -> str:
    return figure(ours, decimals) + ("" if math.isnan(published) else f" ({figure(published, decimals)})")
