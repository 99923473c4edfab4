"""Runs that cannot disturb each other: HiGHS keeps one thread pool for a process, and peak memory never falls."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


def in_fresh_process(function: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """Of this process. It starts from its parent's size, so keep large networks out of the parent."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def import_solvers() -> None:
    """Imports now what the methods would import on their own clock."""
    for module in ("fcnf.solving", "fcnf_layers", "highspy", "pyamg", "scipy.sparse.csgraph"):
        import_module(module)
