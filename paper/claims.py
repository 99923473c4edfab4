"""The paper's claims, each put to the recorded results."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from fcnf_core import Mask
from scores import ANCHOR_POOL, HEURISTICS, LABELS, Scores, mean
from typesetting import Bold, Table

_NEARLY_NINE_IN_TEN = 0.85


class Claim(NamedTuple):
    words: str
    holds: bool
    published: str
    measured: str


def claims(scores: Scores) -> Table:
    tested = [*_on_quality(scores), *_on_anchors(scores), *_on_effort(scores)]
    rows = [(each.words, "yes" if each.holds else Bold("no"), each.published, each.measured) for each in tested]
    columns = [("", name) for name in ("Claim", "Holds", "In the paper", "Here")]
    caption = f"{sum(claim.holds for claim in tested)} of these {len(tested)} hold here. Each excess is a mean."
    return Table(caption, columns, rows, text_columns=4)


def _on_quality(scores: Scores) -> Iterator[Claim]:
    gap = {method: mean(scores.gap(method)) for method in (*HEURISTICS, *ANCHOR_POOL)}
    rival = min((method for method in gap if method != "l3"), key=gap.__getitem__)
    yield _order(scores, "L3 is the best heuristic", ("l3", rival), "L3 1.32%, L3⁻ 2.07%")
    yield _order(scores, "Each layer improves on the last", ("l3", "l2", "l1"), "L3 1.32%, L2 2.33%, L1 3.42%")
    yield _order(scores, "L2 beats ADSSP", ("l2", "adssp"), "L2 2.33%, ADSSP 2.93%")
    yield _order(scores, "L1 beats DSSP, which beats MCF", ("l1", "dssp", "mcf"), "L1 3.42%, DSSP 4.08%, MCF 8.30%")
    wins = scores.wins_or_ties("l3", HEURISTICS).mean()
    words = f"L3 wins or ties on about nine instances in ten (at least {_NEARLY_NINE_IN_TEN:.0%})"
    yield Claim(words, wins >= _NEARLY_NINE_IN_TEN, "90.0%", f"{wins:.1%}")
    yield _leads(scores, "L3 is the best heuristic in every family", scores.by_family(), "12 of 12")
    strata = {"proved": scores.proved, "not proved": ~scores.proved}
    yield _leads(scores, "L3 is the best heuristic whether or not the optimum is proved", strata, "2 of 2")


def _on_anchors(scores: Scores) -> Iterator[Claim]:
    count = len(scores.instances)
    yield _order(scores, "L3 beats its anchors alone", ("l3", "adssp-anchors"), "L3 1.32%, ADSSP anchors 2.11%")
    yield _order(scores, "L3 beats ADSSP even without anchors", ("l3-minus", "adssp"), "L3⁻ 2.07%, ADSSP 2.93%")
    wins = scores.wins_or_ties("l3-minus", ["adssp"]).sum()
    words = "L3⁻ wins or ties against ADSSP on most instances"
    yield Claim(words, 2 * wins > count, "280 of 410", f"{wins} of {count}")
    better, worse = ((~scores.wins_or_ties(loser, ["l3", "l3-minus"])).sum() for loser in ("l3-minus", "l3"))
    measured = f"better on {better} of {count}, worse on {worse}"
    yield Claim("L3 is never worse than L3⁻", not worse, "better on 278 of 410, worse on 0", measured)


def _on_effort(scores: Scores) -> Iterator[Claim]:
    if sizes := list(scores.by_size().values()):
        steps = [scores.per("newton_steps", "qps", chosen) for chosen in sizes]
        measured = f"{min(steps):.2f} to {max(steps):.2f}"
        yield Claim("A QP takes under four Newton steps at every size", max(steps) < 4, "1.00 to 3.59", measured)
        qps = [scores.per("qps", "irls_runs", chosen) for chosen in sizes]
        words = "An IRLS run takes at most 26 iterations at every size"
        yield Claim(words, max(qps) <= 26, "12 to 26", f"{min(qps):.0f} to {max(qps):.0f}")
    l3, milp = (mean(scores.seconds(method)) for method in ("l3", "milp"))
    yield Claim("L3 takes less time than MILP", l3 < milp, "17.9 s against 144.9 s", f"{l3:.2f} s against {milp:.2f} s")


def _order(scores: Scores, words: str, methods: Sequence[str], published: str) -> Claim:
    gaps = [mean(scores.gap(method)) for method in methods]
    measured = ", ".join(f"{LABELS[method]} {gap:.2f}%" for method, gap in zip(methods, gaps, strict=True))
    return Claim(words, all(first < second for first, second in pairwise(gaps)), published, measured)


def _leads(scores: Scores, words: str, groups: dict[str, Mask], published: str) -> Claim:
    """A tie for first place counts."""
    groups = {name: chosen for name, chosen in groups.items() if chosen.any()}
    lost = [
        name
        for name, chosen in groups.items()
        if mean(scores.gap("l3")[chosen]) > min(mean(scores.gap(method)[chosen]) for method in HEURISTICS) + 1e-9
    ]
    exceptions = f"; not {', '.join(lost)}" if lost else ""
    return Claim(words, not lost, published, f"{len(groups) - len(lost)} of {len(groups)}{exceptions}")
