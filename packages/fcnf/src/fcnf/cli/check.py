"""`fcnf check`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.checking import TOLERANCE, check
from fcnf.cli.inputs import add_network_arguments, add_spare_supply, model_from
from fcnf.formats import read_flow

_INVALID = 1


def configure(parser: ArgumentParser) -> None:
    add_network_arguments(parser)
    parser.add_argument("solution", type=Path, metavar="SOLUTION", help="JSON, a table with from, to and flow, or .sol")
    add_spare_supply(parser)
    parser.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        metavar="FRACTION",
        help="of the smallest supply, demand or limit (1e-6)",
    )


def run(arguments: Namespace) -> int:
    model, flow = model_from(arguments), read_flow(arguments.solution, arguments.encoding, arguments.decimal)
    verdict = check(model, flow, tolerance=arguments.tolerance)
    print(verdict)
    return 0 if verdict.valid else _INVALID
