"""`fcnf solve`."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from fcnf.cli.example import EXAMPLE
from fcnf.cli.inputs import add_case_to_draw, add_network_arguments, add_tiles, model_from, require_apart_from_input
from fcnf.cli.live import live_progress
from fcnf.cli.options import EXIT_CODES, add_solve_options, settings_from
from fcnf.cli.outputs import STANDARD_OUTPUT, Delivery, writable
from fcnf.cluster import method_on
from fcnf.errors import InputError
from fcnf.formats import read_flow, require_room_for_solution, require_writable_as, write
from fcnf.formats.deadline import OutOfTimeError, reading_within
from fcnf.formats.solution_json import json_of
from fcnf.formats.suffixes import WRITTEN_SOLUTIONS, suffix_of
from fcnf.model import Model
from fcnf.plans.case_tables import tables_of
from fcnf.plans.explaining import statistics_of
from fcnf.plotting import PAGE, PICTURES, require_plottable, write_scene
from fcnf.plotting.scene import positions_of, scene_of
from fcnf.solution import Solution
from fcnf.solving import solve_within
from fcnf.solving.interrupt import stop_on_interrupt
from fcnf_core import Status, StoppedBy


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
    pictures = f"draw the solution as {', '.join(PICTURES)}; may be repeated"
    parser.add_argument("--plot", type=Path, action="append", default=[], metavar="PATH", help=pictures)
    add_case_to_draw(parser)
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
    outputs = [path for path in arguments.output if path != STANDARD_OUTPUT]
    for path in outputs:
        require_writable_as(path, WRITTEN_SOLUTIONS)
    _require_plottable(arguments.plot, arguments.tiles)
    case = arguments.show_product, arguments.show_period
    if any(case) and not arguments.plot:
        raise InputError("--show-product and --show-period are for a picture; name one with --plot")
    require_apart_from_input([*outputs, *arguments.plot], arguments)

    as_json = STANDARD_OUTPUT in arguments.output
    try:
        with reading_within(budget):
            model = model_from(arguments)
            start = arguments.start and read_flow(arguments.start, arguments.encoding, arguments.decimal)
    except OutOfTimeError:
        unread = Solution(Status.UNKNOWN, settings.method, budget.elapsed, stopped_by=StoppedBy.TIME, model=Model())
        cause = f"The time limit came before {arguments.file} was read. Give it a higher limit."
        _report(unread, outputs, [], as_json, cause)
        return EXIT_CODES[Status.UNKNOWN]
    for path in outputs:
        require_room_for_solution(model, path)
    _require_plottable(arguments.plot, arguments.tiles, model)
    positions_of(model, *case)
    with method_on(arguments.scheduler, settings.method) as spread, stop_on_interrupt(budget):
        with live_progress(budget) as listener:
            solution = solve_within(budget, model, settings, start, listener, spread)
        text = f"{solution}\n\n{statistics_of(solution)}" if arguments.verbose else None
        _report(solution, outputs, arguments.plot, as_json, text, arguments.tiles, case)
    return EXIT_CODES[solution.status]


def _require_plottable(pictures: list[Path], tiles: str | None, model: Model | None = None) -> None:
    """The tiles are for the pictures that are pages, and there must be one."""
    if tiles and not any(suffix_of(path) == PAGE for path in pictures):
        require_plottable(pictures[0] if pictures else None, tiles)
    for path in pictures:
        require_plottable(path, tiles if suffix_of(path) == PAGE else None, model)


def _report(
    solution: Solution,
    outputs: list[Path],
    pictures: list[Path],
    as_json: bool,
    text: str | None = None,
    tiles: str | None = None,
    case: tuple[str | None, str | None] = (None, None),
) -> None:
    delivery = Delivery()
    for path in writable(outputs, solution.flow is not None):
        with delivery.writing(path, tables_of(solution)):
            write(solution, path)
    for path in pictures:
        with delivery.writing(path):
            write_scene(scene_of(solution).narrowed(*case), path, tiles=tiles if suffix_of(path) == PAGE else None)
    delivery.finish(text or str(solution), partial(json_of, solution) if as_json else None)
