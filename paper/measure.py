"""One timed run of one method, and a description of the machine that it ran on."""

import os
import platform
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fcnf.generators import synthetic
from fcnf.solving.methods import method_named
from fcnf_core import Budget, Method, Options
from instances import Instance
from records import COUNTERS, Protocol, Run

_POLL_SECONDS = 0.02
_STRAGGLER_SECONDS = 60
_PACKAGES = ("fcnf", "fcnf-core", "fcnf-baselines", "fcnf-layers", "numpy", "scipy", "pyamg", "ortools", "highspy")


def measure(name: str, protocol: Protocol, instance: Instance, folder: Path | None) -> Run:
    """Times set-up and solving, but neither imports nor reading. The method checks its flow against the network."""
    method, network = _warmed_up(name), instance.network(folder)
    by_cpu = protocol.clock == "cpu"
    began, budget = time.process_time(), Budget(None if by_cpu else protocol.seconds)
    with _stopping_at(began + protocol.seconds, budget) if by_cpu else nullcontext():
        result = method(network, budget, Options(threads=protocol.threads, seed=protocol.seed))
    seconds = round(time.process_time() - began, 5), round(budget.elapsed, 5)
    _await_stragglers(name, instance)
    counters = (int(result.counters[counter]) if counter in result.counters else None for counter in COUNTERS)
    outcome = result.status.value, result.objective, result.lower_bound
    return Run(*instance.key, *outcome, *seconds, *counters)


@cache
def _warmed_up(name: str) -> Method:
    method = method_named(name)
    method(synthetic("small"), Budget(work_limit=1))
    return method


@contextmanager
def _stopping_at(cpu_time: float, budget: Budget) -> Iterator[None]:
    """Limits a run by the CPU time of this process, so that a busy machine takes nothing from it."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if time.process_time() >= cpu_time:
                budget.stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _await_stragglers(name: str, instance: Instance) -> None:
    """A library solver that is slow to stop is left behind on its thread. The next run must not pay for it."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join(_POLL_SECONDS * 10)
            if thread.is_alive():
                print(f"note: {name} on {instance.name} ended before its solver did", file=sys.stderr)
                thread.join(_STRAGGLER_SECONDS)


def environment(jobs: int) -> dict[str, object]:
    return {
        "date": datetime.now(UTC).date().isoformat(),
        "commit": _commit(),
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gb": _memory_gb(),
        "system": f"{platform.system()} {platform.machine()}",
        "jobs": jobs,
        "python": platform.python_version(),
        "packages": {package: version(package) for package in _PACKAGES},
    }


def _commit() -> str | None:
    try:
        command = ["git", "rev-parse", "--short", "HEAD"]
        return subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True).stdout.strip() or None
    except OSError:
        return None


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    return next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.processor()
    )


def _memory_gb() -> int | None:
    return round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30) if hasattr(os, "sysconf") else None
