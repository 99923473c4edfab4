"""`fcnf solve`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.cli.options import EXIT_CODES, add_solve_options, settings_from
from fcnf.formats import read, write
from fcnf.formats.files import require_writable
from fcnf.solving import solve_within


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the network")
    parser.add_argument("--output", "-o", type=Path, metavar="PATH", help="write the solution")
    add_solve_options(parser)


def run(arguments: Namespace) -> int:
    settings = settings_from(arguments)
    budget = settings.budget()
    if arguments.output:
        require_writable(arguments.output)
    solution = solve_within(budget, read(arguments.file), settings)
    if arguments.output:
        write(solution, arguments.output)
    print(solution)
    return EXIT_CODES[solution.status]
