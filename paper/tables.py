"""The paper's six tables of results."""

from collections.abc import Callable, Sequence

import numpy as np

from fcnf_core import Floats, Mask
from scores import ANCHOR_POOL, HEURISTICS, LABELS, Scores, mean, quantile
from typesetting import Bold, Table, figure

_GAP, _TIME = "Excess (%)", "CPU time (s)"
_NOT_RANKED = ("milp", "auto")
_BOLD = " Bold marks the best of the paper's heuristics."
_EXTRA_ROW = " The extra row, auto, is measured against that pool without being in it."


def overall(scores: Scores) -> Table:
    methods = scores.among()
    columns = {
        ("", "Method"): [LABELS[method] for method in methods],
        (_GAP, "mean"): _ranked(methods, lambda method: mean(scores.gap(method))),
        (_GAP, "p25"): _ranked(methods, lambda method: quantile(scores.gap(method), 0.25)),
        (_GAP, "median"): _ranked(methods, lambda method: quantile(scores.gap(method))),
        (_GAP, "p75"): _ranked(methods, lambda method: quantile(scores.gap(method), 0.75)),
        (_TIME, "mean"): _ranked(methods, lambda method: mean(scores.seconds(method))),
        (_TIME, "median"): _ranked(methods, lambda method: quantile(scores.seconds(method))),
        ("Instances", "proved by it"): [str(scores.optimal(method).sum()) for method in methods],
        ("Instances", "no flow"): [_failures(scores.cost(method)) for method in methods],
    }
    caption = f"All {len(scores.instances)} instances. The excess is over the best known value.{limits(scores)}"
    return _of_columns(caption, columns)


def heuristic_ablation(scores: Scores) -> Table:
    methods = scores.among([*HEURISTICS, "auto"]) if scores.among(HEURISTICS) else []
    columns = {
        ("", "Method"): [LABELS[method] for method in methods],
        (_GAP, "mean"): _ranked(methods, lambda method: mean(scores.gap(method, HEURISTICS))),
        (_GAP, "median"): _ranked(methods, lambda method: quantile(scores.gap(method, HEURISTICS))),
        ("", "Win or tie (%)"): _win_rates(scores, methods, HEURISTICS),
    }
    caption = (
        "The layers beside the baselines. Excess and wins are against the best of these heuristics on each instance."
    )
    return _of_columns(caption + _EXTRA_ROW * ("auto" in methods), columns)


def newton_scaling(scores: Scores) -> Table:
    ratios = {
        ("Per run", "QPs"): ("qps", "irls_runs", 1),
        ("Per run", "Newton steps"): ("newton_steps", "irls_runs", 1),
        ("Per run", "Laplacian solves"): ("laplacian_solves", "irls_runs", 1),
        ("Per QP", "Newton steps"): ("newton_steps", "qps", 2),
        ("Per QP", "fallbacks"): ("interior_point_qps", "qps", 3),
    }
    rows = [
        [f"{nodes:,}", f"{arcs:,}", *(figure(scores.per(a, b, chosen), digits) for a, b, digits in ratios.values())]
        for (nodes, arcs), chosen in (scores.by_size() if scores.among(["l1"]) else {}).items()
    ]
    caption = "Inner iterations by size: means over all the IRLS runs of Layer 1. Each QP is one outer iteration."
    return Table(caption, [("", "Nodes"), ("", "Arcs"), *ratios], rows, text_columns=0)


def families(scores: Scores) -> Table:
    methods = scores.among(["milp", *HEURISTICS, "auto"])

    def row(family: str, chosen: Mask) -> list[str]:
        gaps = _ranked(methods, lambda method: mean(scores.gap(method)[chosen]))
        times = [figure(mean(scores.seconds(method)[chosen])) for method in methods]
        failures = [_failures(scores.cost(method)[chosen]) for method in scores.among(["milp"])]
        return [family, str(chosen.sum()), *gaps, *times, *failures]

    columns = [
        ("", "Family"),
        ("", "Instances"),
        *((group, LABELS[each]) for group in (_GAP, _TIME) for each in methods),
    ]
    columns += [("No flow", LABELS[method]) for method in scores.among(["milp"])]
    caption = f"Mean excess over the best known value, and mean time, by family.{limits(scores)}"
    return Table(caption + _BOLD, columns, [row(*family) for family in scores.by_family().items()])


def milp_strata(scores: Scores) -> Table:
    methods = scores.among(["milp", *HEURISTICS, "auto"])

    def stratum(name: str, chosen: Mask) -> dict[tuple[str, str], list[str]]:
        group = f"{name} ({chosen.sum()})"
        return {
            (group, "mean"): _ranked(methods, lambda method: mean(scores.gap(method)[chosen])),
            (group, "median"): _ranked(methods, lambda method: quantile(scores.gap(method)[chosen])),
            (group, "time"): [figure(mean(scores.seconds(method)[chosen])) for method in methods],
            (group, "no flow"): [_failures(scores.cost(method)[chosen]) for method in methods],
        }

    columns = {("", "Method"): [LABELS[method] for method in methods]}
    columns |= stratum("Proved", scores.proved) | stratum("Not proved", ~scores.proved)
    caption = "Excess (%) and mean CPU time (s), by whether the best known value is proved to be the optimum."
    return _of_columns(caption + limits(scores), columns)


def anchor_ablation(scores: Scores) -> Table:
    methods = scores.among([*ANCHOR_POOL, "auto"]) if scores.among(ANCHOR_POOL) else []
    columns = {
        ("", "Method"): [LABELS[method] for method in methods],
        (_GAP, "mean"): _ranked(methods, lambda method: mean(scores.gap(method))),
        (_GAP, "median"): _ranked(methods, lambda method: quantile(scores.gap(method))),
        ("", "Win or tie (%)"): _win_rates(scores, methods, ANCHOR_POOL),
        ("", "Mean CPU time (s)"): _ranked(methods, lambda method: mean(scores.seconds(method))),
    }
    caption = "What the anchors add. Excess is over the best known value, and wins are against the best of these."
    return _of_columns(caption + _EXTRA_ROW * ("auto" in methods), columns)


TABLES = (overall, heuristic_ablation, newton_scaling, families, milp_strata, anchor_ablation)


def limits(scores: Scores) -> str:
    """Sentences for a caption."""
    sentences = {
        "milp": " MILP had {:g} s of CPU time, not the paper's 300 s, and its excess leaves out runs with no flow.",
        "auto": " The method auto is not the paper's, and had {:g} s.",
    }
    return "".join(sentences[method].format(scores.limits[method]) for method in scores.among(sentences))


def _ranked(
    methods: Sequence[str], measure: Callable[[str], float], decimals: int = 3, best: Callable[..., float] = min
) -> list[str]:
    values = {method: round(measure(method), decimals) for method in methods}
    ranked = {method: value for method, value in values.items() if method not in _NOT_RANKED and np.isfinite(value)}
    record = best(ranked.values(), default=np.nan)
    return [
        (Bold if ranked.get(method) == record else str)(figure(value, decimals)) for method, value in values.items()
    ]


def _win_rates(scores: Scores, methods: Sequence[str], pool: Sequence[str]) -> list[str]:
    return _ranked(methods, lambda method: 100 * scores.wins_or_ties(method, pool).mean(), 1, max)


def _failures(cost: Floats) -> str:
    return str(np.isnan(cost).sum())


def _of_columns(caption: str, columns: dict[tuple[str, str], list[str]]) -> Table:
    return Table(caption + _BOLD, list(columns), list(zip(*columns.values(), strict=True)))
