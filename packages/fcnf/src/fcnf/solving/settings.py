"""The choices that hold for a run, whatever network it is given."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import get_args

from fcnf.errors import InputError
from fcnf.solving.methods import METHODS
from fcnf_core import OPTIMALITY_GAP, Budget, Floats, LaplacianName, Listener, Options, Presolve, Slopes
from fcnf_core.problem.problem import Problem

PAPER_TIME_LIMIT = 300.0
MOST_THREADS = 1024

_ENDLESS = 1e8  # seconds; `auto` takes an infinite limit for none given, and would choose a short one
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


@dataclass(frozen=True)
class Settings:
    """The keywords of `fcnf.solve` that are plain values, checked. They can be pickled and used again."""

    method: str = "auto"
    time_limit: float | None = None
    work_limit: float | None = None
    gap: float = OPTIMALITY_GAP
    threads: int | None = None
    seed: int = 0
    spare_supply: bool = False
    laplacian: LaplacianName = "auto"
    slopes: Slopes = "max_flow"
    presolve: Presolve = "auto"

    def __post_init__(self) -> None:
        _require_choice("method", self.method, tuple(METHODS))
        _require_choice("Laplacian solver", self.laplacian, get_args(LaplacianName))
        _require_choice("slopes", self.slopes, get_args(Slopes))
        _require_choice("presolve", self.presolve, get_args(Presolve))
        for name, amount in (("time limit", self.time_limit), ("work limit", self.work_limit), ("gap", self.gap)):
            if amount is not None and not (isinstance(amount, Real) and float(amount) >= 0):
                raise InputError(f"the {name} must be a number, zero or more, not {amount!r}")
        if self.threads is not None:
            _require_whole("number of threads", self.threads, 1, MOST_THREADS)
        _require_whole("seed", self.seed, 0, 2**63 - 1)

    def budget(self) -> Budget:
        """Starts the clock. Call it before reading the network."""
        limits = [limit for limit in (self.time_limit, self.work_limit) if limit is not None]
        if limits and min(limits) == math.inf:
            return Budget(_ENDLESS)
        return Budget(self.time_limit, self.work_limit)

    def default_time_limit(self, problem: Problem) -> float | None:
        """The deadline that holds when the caller set neither limit."""
        if self.time_limit is not None or self.work_limit is not None:
            return None
        if self.method != "auto":
            return PAPER_TIME_LIMIT
        from fcnf_layers.default.time_limit import seconds_for

        return seconds_for(len(problem.links) + int(problem.links.two_way.sum()))

    def options(self, start: Floats | None = None, listener: Listener | None = None) -> Options:
        return Options(
            threads=int(self.threads or usable_cores()),
            seed=int(self.seed),
            gap=self.gap,
            start=start,
            listener=listener,
            laplacian=self.laplacian,
            slopes=self.slopes,
            presolve=self.presolve,
        )


def usable_cores() -> int:
    """A container sees all of its host's cores, but may have a quota of only a few."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, _CPU_QUOTA.read_text().split())
    except (OSError, ValueError):
        return cores
    return min(cores, math.ceil(quota / period))


def _require_choice(name: str, chosen: str, choices: tuple[str, ...]) -> None:
    if chosen not in choices:
        raise InputError(f"unknown {name} {chosen!r}: choose from {', '.join(choices)}")


def _require_whole(name: str, number: object, least: int, most: int) -> None:
    if not (isinstance(number, Integral) and least <= int(number) <= most):
        raise InputError(f"the {name} must be a whole number from {least} to {most}, not {number!r}")
