"""The record of one IRLS run."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fcnf_core.irls.gap import FlowGap
from fcnf_core.network import Floats, Indices

StopReason: TypeAlias = Literal["stable gap", "stagnation", "least lambda", "iterations", "budget"]

_PROFILE_POINTS = 400


@dataclass(frozen=True, eq=False)
class FlowProfile:
    """Points on the curve of a flow's positive amounts, largest first, with those on both sides of its gap."""

    ranks: Indices
    """The ranks rise from 1. The gap lies between `gap.size` and `gap.size + 1`. Arcs after the last are empty."""
    amounts: Floats

    @classmethod
    def of(cls, flow: Floats, gap: FlowGap) -> "FlowProfile":
        descending = np.sort(flow[flow > 0])[::-1]
        count = len(descending)
        spread = np.linspace(1, count, _PROFILE_POINTS), np.geomspace(1, max(count, 1), _PROFILE_POINTS)
        ranks = np.unique(np.concatenate([*spread, [gap.size, gap.size + 1]]).round().astype(np.int32))
        ranks = ranks[(ranks >= 1) & (ranks <= count)]
        return cls(ranks, descending[ranks - 1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Effort:
    """Counts the steps that one QP took."""

    newton_steps: int
    laplacian_solves: int
    interior_point: bool
    """Whether it needed the fallback."""
    backbone_steps: int = 0
    """These Newton steps were on the small model of a large network, and the other counts leave them out."""

    def counters(self) -> dict[str, int]:
        return {
            "qps": 1,
            "newton_steps": self.newton_steps,
            "laplacian_solves": self.laplacian_solves,
            "interior_point_qps": int(self.interior_point),
        } | ({"backbone_steps": self.backbone_steps} if self.backbone_steps else {})


@dataclass(frozen=True, eq=False)
class Iteration(Effort):
    """One weighted QP: the smoothing that it was posed with, and the iterate that it led to."""

    lam: float
    mu: float
    surrogate_cost: float
    true_cost: float
    """This is the cost of the iterate's arcs with more flow than the activation threshold."""
    best_cost: float
    """This is the cost of the best feasible flow so far."""
    support: int
    """This many arcs have more flow than the activation threshold."""
    gap: FlowGap
    step: float
    """This fraction of the QP's step was accepted: 1, a backtracking factor, or 0."""
    profile: FlowProfile | None = None
    """The profile is kept only on request."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Amounts and costs are those of standard form: the user's own, unless minimum flows or units were changed."""

    iterations: tuple[Iteration, ...]
    stop: StopReason

    def counters(self) -> dict[str, int]:
        """Returns the totals of the run, under the names that results use."""
        totals = Counter(irls_runs=1)
        for iteration in self.iterations:
            totals.update(iteration.counters())
        return dict(totals)
