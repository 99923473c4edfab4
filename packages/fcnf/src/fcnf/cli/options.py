"""The options that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import get_args

from fcnf.cli.inputs import add_spare_supply
from fcnf.solving.methods import METHODS
from fcnf.solving.settings import Settings
from fcnf_core import LaplacianName, Presolve, Slopes, Status

EXIT_CODES = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 3, Status.UNBOUNDED: 3, Status.UNKNOWN: 4}


def add_solve_options(parser: ArgumentParser) -> None:
    """Adds an option for each field of `Settings`."""
    add = parser.add_argument_group("solving").add_argument
    methods = f"one of {', '.join(METHODS)} (auto)"
    add("--method", choices=METHODS, default=Settings.method, metavar="NAME", help=methods)
    add_run_limits(add, "(cost - bound) / cost")
    presolve = "shrink the network first; by default only the method auto does"
    add("--presolve", choices=get_args(Presolve), default=Settings.presolve, help=presolve)
    laplacian = "preconditioner of irls, l1, l2, l3 and l3-minus"
    add("--laplacian", choices=get_args(LaplacianName), default=Settings.laplacian, help=laplacian)
    add("--slopes", choices=get_args(Slopes), default=Settings.slopes, help="first slopes of dssp and adssp (max_flow)")
    add_spare_supply(parser)


def add_run_limits(add: Callable[..., object], gap: str) -> None:
    """`add` adds an option, and `gap` is the formula of the gap."""
    add("--time-limit", type=float, metavar="SECONDS", help="for reading and solving (default: chosen from the size)")
    add("--work-limit", type=float, metavar="N", help="about N seconds of one core, counted so that runs repeat")
    stop = f"stop once {gap} is this small; 0.01 is 1%% (1e-6)"
    add("--gap", type=float, default=Settings.gap, metavar="FRACTION", help=stop)
    add("--threads", type=int, metavar="N", help="default: all usable cores")
    add("--seed", type=int, default=Settings.seed, metavar="N", help="of the random choices (0)")


def settings_from(arguments: Namespace) -> Settings:
    """An option that the command lacks keeps its default."""
    given = vars(arguments)
    return Settings(**{field.name: given[field.name] for field in fields(Settings) if field.name in given})
