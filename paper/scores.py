"""The recorded runs as arrays, with one entry for each instance, and the gaps that follow from them."""

from collections.abc import Iterable

import numpy as np

from fcnf import InputError
from fcnf_core import OPTIMALITY_GAP, Floats, Mask
from instances import SIZED_SUITES
from records import Records

LABELS = {
    "milp": "MILP",
    "l3": "L3",
    "l3-minus": "L3⁻",
    "l2": "L2",
    "l1": "L1",
    "irls": "IRLS, one run",
    "adssp-anchors": "ADSSP anchors",
    "adssp": "ADSSP",
    "dssp": "DSSP",
    "mcf": "MCF",
    "auto": "auto",
}
"""Every method, in the order of the tables. `auto` is not the paper's."""

HEURISTICS = ("l3", "l2", "l1", "adssp", "dssp", "mcf")
"""The pool of the paper's heuristic ablation."""
ANCHOR_POOL = ("l3", "l3-minus", "l2", "l1", "adssp-anchors", "adssp")


class Scores:
    """Covers the instances that every recorded method has run on. NaN stands for a run that found no flow."""

    def __init__(self, records: Records) -> None:
        self._runs = {method: runs for method in LABELS if (runs := records.runs(method))}
        listed = records.instances().values()
        self.instances = [each for each in listed if all(each.key in runs for runs in self._runs.values())]
        self.unfinished = len(listed) - len(self.instances)
        if not self._runs or not self.instances:
            raise InputError(f"{records.folder}: no instance there has been run with all of its methods")
        self.limits = {method: records.conditions(method)["protocol"]["seconds"] for method in self._runs}
        self.families = np.array([instance.family for instance in self.instances])
        self.suites = np.array([instance.suite for instance in self.instances])

        published = np.array([instance.best_known for instance in self.instances], dtype=np.float64)
        self.best_known: Floats = np.fmin(published, self._least_cost(self._runs))
        bounds = [self.column(method, "lower_bound") for method in self._runs]
        bounds.append(np.where([instance.proven for instance in self.instances], published, np.nan))
        self.proved: Mask = _percent_above(self.best_known, np.fmax.reduce(bounds)) <= 100 * OPTIMALITY_GAP

    def among(self, methods: Iterable[str] = LABELS) -> list[str]:
        """Those of the methods that have been run."""
        return [method for method in methods if method in self._runs]

    def column(self, method: str, name: str) -> Floats:
        runs = self._runs[method]
        return np.array([getattr(runs[instance.key], name) for instance in self.instances], dtype=np.float64)

    def cost(self, method: str) -> Floats:
        return self.column(method, "objective")

    def seconds(self, method: str) -> Floats:
        return self.column(method, "cpu_seconds")

    def optimal(self, method: str) -> Mask:
        """Where the method proved its own flow optimal."""
        return np.array([self._runs[method][instance.key].status == "optimal" for instance in self.instances])

    def gap(self, method: str, pool: Iterable[str] | None = None) -> Floats:
        """In per cent, to the best known value, or to the best of a pool of methods."""
        return _percent_above(self.cost(method), self.best_known if pool is None else self._least_cost(pool))

    def wins_or_ties(self, method: str, pool: Iterable[str]) -> Mask:
        return self.gap(method, pool) <= 100 * OPTIMALITY_GAP

    def by_family(self) -> dict[str, Mask]:
        return {family: self.families == family for family in dict.fromkeys(self.families.tolist())}

    def by_size(self) -> dict[tuple[int, int], Mask]:
        """The paper's `scale` families, or their stand-ins, by nodes and arcs."""
        sized = np.isin(self.suites, SIZED_SUITES)
        sizes = np.array([(instance.nodes, instance.arcs) for instance in self.instances])
        return {size: sized & (sizes == size).all(axis=1) for size in sorted(set(map(tuple, sizes[sized].tolist())))}

    def per(self, counter: str, unit: str, chosen: Mask) -> float:
        """The ratio of two of Layer 1's counters, over these instances."""
        return float(self.column("l1", counter)[chosen].sum() / self.column("l1", unit)[chosen].sum())

    def _least_cost(self, methods: Iterable[str]) -> Floats:
        least: Floats = np.fmin.reduce([self.cost(method) for method in self.among(methods)], initial=np.nan)
        return least


def mean(values: Floats) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def quantile(values: Floats, share: float = 0.5) -> float:
    return float(np.nanquantile(values, share)) if np.isfinite(values).any() else np.nan


def _percent_above(cost: Floats, reference: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(cost == reference, 0.0, 100 * (cost - reference) / np.abs(reference))
