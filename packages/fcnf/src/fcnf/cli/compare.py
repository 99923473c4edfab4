"""`fcnf compare`."""

import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fcnf.checking import check
from fcnf.cli.inputs import add_reading_options
from fcnf.comparing import compare
from fcnf.errors import InputError, InputWarning
from fcnf.formats import read, read_flow
from fcnf.plans.given_flow import GivenFlow


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("first", type=Path, metavar="A", help="a solution, as JSON, tables or layers")
    parser.add_argument("second", type=Path, metavar="B", help="another, of the same network or a changed one")
    add_reading_options(parser)


def run(arguments: Namespace) -> int:
    print(compare(_plan_in(arguments.first, arguments), _plan_in(arguments.second, arguments)))
    return 0


def _plan_in(path: Path, arguments: Namespace) -> GivenFlow:
    """A plan in tables or layers states no cost, but it holds the network on which to work that out."""
    plan = read_flow(path, arguments.encoding, arguments.decimal)
    if plan.objective is None:
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            model = read(path, encoding=arguments.encoding, decimal=arguments.decimal)
            if (verdict := check(model, plan, spare_supply=True)).valid:
                return replace(plan, objective=verdict.objective)
    return plan
