"""`fcnf solve`."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.cli.example import EXAMPLE
from fcnf.cli.inputs import add_network_arguments, add_tiles, model_from, require_apart_from_input
from fcnf.cli.live import live_progress
from fcnf.cli.options import EXIT_CODES, add_solve_options, settings_from
from fcnf.cluster import method_on
from fcnf.errors import InputError, note
from fcnf.formats import files_of, read_flow, require_room_for_solution, require_writable_as, write
from fcnf.formats.deadline import OutOfTimeError, reading_within
from fcnf.formats.solution_json import json_of
from fcnf.formats.suffixes import WRITTEN_SOLUTIONS, suffix_of
from fcnf.model import Model
from fcnf.plans.explaining import statistics_of
from fcnf.plotting import PICTURES, require_plottable, write_scene
from fcnf.plotting.scene import scene_of
from fcnf.solution import Solution
from fcnf.solving import solve_within
from fcnf.solving.interrupt import stop_on_interrupt
from fcnf_core import Status, StoppedBy

_STANDARD_OUTPUT = Path("-")


def configure(parser: ArgumentParser) -> None:
    add_network_arguments(parser, optional=True)
    parser.add_argument("--example", action="store_true", help="solve the example that comes with fcnf")
    parser.add_argument("--start", type=Path, metavar="SOLUTION", help="continue from an earlier solution")
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help=f"write the solution as {', '.join(WRITTEN_SOLUTIONS)}, or - for JSON on standard output; may be repeated",
    )
    parser.add_argument("--plot", type=Path, metavar="PATH", help=f"draw the solution as {', '.join(PICTURES)}")
    add_tiles(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="search on the workers of this Dask cluster too")
    verbose = "say what presolve removed, and what each move and bound cost and earned"
    parser.add_argument("--verbose", "-v", action="store_true", help=verbose)
    add_solve_options(parser)


def run(arguments: Namespace) -> int:
    settings = settings_from(arguments)
    budget = settings.budget()
    if arguments.example == (arguments.file is not None):
        raise InputError("name a network's file, or give --example")
    arguments.file = arguments.file or EXAMPLE / "arcs.csv"
    outputs = [path for path in arguments.output if path != _STANDARD_OUTPUT]
    for path in outputs:
        require_writable_as(path, WRITTEN_SOLUTIONS)
    if arguments.plot or arguments.tiles:
        require_plottable(arguments.plot, arguments.tiles)
    require_apart_from_input(filter(None, [*outputs, arguments.plot]), arguments)

    as_json = _STANDARD_OUTPUT in arguments.output
    try:
        with reading_within(budget):
            model = model_from(arguments)
            start = arguments.start and read_flow(arguments.start, arguments.encoding, arguments.decimal)
    except OutOfTimeError:
        unread = Solution(Status.UNKNOWN, settings.method, budget.elapsed, stopped_by=StoppedBy.TIME, model=Model())
        cause = f"The time limit came before {arguments.file} was read. Give it a higher limit."
        _report(unread, outputs, None, as_json, cause)
        return EXIT_CODES[Status.UNKNOWN]
    for path in outputs:
        require_room_for_solution(model, path)
    if arguments.plot:
        require_plottable(arguments.plot, arguments.tiles, model)
    with method_on(arguments.scheduler, settings.method) as spread, stop_on_interrupt(budget):
        with live_progress(budget) as listener:
            solution = solve_within(budget, model, settings, start, listener, spread)
        text = f"{solution}\n\n{statistics_of(solution)}" if arguments.verbose else None
        _report(solution, outputs, arguments.plot, as_json, text, arguments.tiles)
    return EXIT_CODES[solution.status]


def _report(
    solution: Solution,
    outputs: list[Path],
    picture: Path | None,
    as_json: bool,
    text: str | None = None,
    tiles: str | None = None,
) -> None:
    """Files come first, so that a closed pipe loses nothing; and the summary is shown even if a file fails."""
    written = []
    try:
        for path in outputs:
            if solution.flow is None and suffix_of(path) != ".json":
                note(f"{path}: not written, because there is no plan")
            else:
                write(solution, path)
                written += files_of(path)
        if picture is not None:
            write_scene(scene_of(solution), picture, tiles=tiles)
            written.append(picture)
    finally:
        receipt = f"\n\nWrote {', '.join(map(str, written))}" if written else ""
        print(f"{text or solution}{receipt}", file=sys.stderr if as_json else sys.stdout)
    if as_json:
        sys.stdout.buffer.write(json_of(solution))
