"""`fcnf batch`."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from fcnf.batch.outcomes import ERROR, INTERRUPTED
from fcnf.batch.running import Plan
from fcnf.batch.scenarios import Sources, scenarios_of
from fcnf.cli import BAD_INPUT
from fcnf.cli.inputs import add_reading_options, add_side_tables, reader_from, side_files
from fcnf.cli.options import EXIT_CODES, add_solve_options, settings_from
from fcnf.errors import InputError, note
from fcnf.formats import read_flow
from fcnf.formats.suffixes import DELIMITED, nodes_file_of, suffix_of
from fcnf.formats.tables.finding import side_files_beside
from fcnf.geography import require_gis
from fcnf.plotting import PAGE, PICTURES, require_plottable, write_scene
from fcnf.plotting.scene import scene_of
from fcnf.solution import Solution
from fcnf_core import Status


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="the networks")
    add("--output", "-o", type=Path, required=True, metavar="FOLDER", help="for NAME.json and summary.csv")
    shared = parser.add_mutually_exclusive_group().add_argument
    shared("--nodes", type=Path, metavar="TABLE", help="each FILE is a table of arcs, and these are the nodes of all")
    shared("--arcs", type=Path, metavar="TABLE", help="each FILE is a table of nodes, and these are the arcs of all")
    add("--start", type=Path, metavar="SOLUTION", help="continue from this solution in every network")
    add("--plot", choices=[ending[1:] for ending in PICTURES], help="draw each solution too, as NAME.png and so on")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (default: on this machine's cores)")
    add_solve_options(parser)
    add_side_tables(parser)
    add_reading_options(parser)
    parser.epilog = "Limits hold for each file. Run the same command again to solve only what is missing or changed."


def run(arguments: Namespace) -> int:
    settings = settings_from(arguments)
    if f".{arguments.plot}" == PAGE:
        require_gis("a map needs")
    elif arguments.plot:
        require_plottable(None)
    start = arguments.start and read_flow(arguments.start, arguments.encoding, arguments.decimal)
    plan = Plan(settings, start, arguments.output, arguments.scheduler, progress=True, read=reader_from(arguments))
    batch = plan.run(_sources(arguments), take=partial(_draw, arguments))
    print(batch)
    statuses = {row["status"] for row in batch.summary}
    if INTERRUPTED in statuses:
        raise KeyboardInterrupt
    if ERROR in statuses:
        return BAD_INPUT
    return min({EXIT_CODES[Status(status)] for status in statuses} - {0}, default=0)


def _draw(arguments: Namespace, name: str, solution: Solution) -> None:
    if arguments.plot:
        try:
            write_scene(scene_of(solution), arguments.output / f"{name}.{arguments.plot}")
        except InputError as error:
            note(f"{name} has no picture: {error}")


def _sources(arguments: Namespace) -> Sources:
    if arguments.arcs is None and arguments.nodes is None:
        # A pattern such as *.csv also catches the second file of each pair, which is read with the first.
        partners = {nodes_file_of(file) for file in arguments.files if suffix_of(file) in (*DELIMITED, ".txt")}
        partners.update(side_files(arguments), *(side_files_beside(file).values() for file in arguments.files))
        return [file for file in arguments.files if file not in partners]
    varying = {scenario.name: scenario.files[0] for scenario in scenarios_of(arguments.files)}
    return {name: (arguments.arcs or file, arguments.nodes or file) for name, file in varying.items()}
