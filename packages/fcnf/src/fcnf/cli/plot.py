"""`fcnf plot`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.checking import check
from fcnf.cli.inputs import add_network_arguments, add_spare_supply, add_tiles, model_from, require_apart_from_input
from fcnf.errors import note
from fcnf.formats import read_flow
from fcnf.lowering import BalanceError, Lowering
from fcnf.model import Model
from fcnf.plotting import PICTURES, require_plottable, write_scene
from fcnf.plotting.scene import Scene, cost_in_a_title, scene_of
from fcnf.solving import solve


def configure(parser: ArgumentParser) -> None:
    add_network_arguments(parser)
    add = parser.add_argument
    add("--output", "-o", type=Path, required=True, metavar="PATH", help=f"the picture: {', '.join(PICTURES)}")
    add("--solution", type=Path, metavar="SOLUTION", help="the flow to draw; without it, the network alone")
    add("--title", metavar="TEXT", help="in place of the cost or the size; may be empty")
    add_tiles(parser)
    add_spare_supply(parser)


def run(arguments: Namespace) -> int:
    require_plottable(arguments.output, arguments.tiles)
    require_apart_from_input([arguments.output], arguments)
    model = model_from(arguments)
    scene = _with_flow(model, arguments) if arguments.solution else _without_flow(model)
    write_scene(scene, arguments.output, arguments.title, arguments.tiles)
    print(f"Wrote {arguments.output}")
    return 0


def _with_flow(model: Model, arguments: Namespace) -> Scene:
    verdict = check(model, read_flow(arguments.solution, arguments.encoding, arguments.decimal))
    if not verdict.valid:
        note(f"{arguments.solution}: {verdict}")
    title = (
        f"Cost {cost_in_a_title(model, verdict.objective)}" if verdict.valid else "Not a valid solution of this network"
    )
    return Scene(model, title, verdict.flow, verdict.unmet)


def _without_flow(model: Model) -> Scene:
    """One min-cost flow finds the bottleneck or the cycle, if there is one."""
    try:
        Lowering(model).require_balance()
    except BalanceError as error:
        note(f"the network is unbalanced: {error}")
        return scene_of(model)
    outcome = solve(model, "mcf", threads=1)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return scene_of(model if outcome.bottleneck is None and outcome.cycle is None else outcome)
