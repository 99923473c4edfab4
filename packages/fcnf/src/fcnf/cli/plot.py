"""`fcnf plot`."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.checking import Verdict, check
from fcnf.cli.inputs import (
    add_case_to_draw,
    add_network_arguments,
    add_spare_supply,
    add_tiles,
    model_from,
    require_apart_from_input,
)
from fcnf.errors import InputError, InputWarning, note
from fcnf.formats import read_flow
from fcnf.formats.suffixes import FLOW_READERS, suffix_of
from fcnf.lowering import BalanceError, Lowering
from fcnf.model import Model
from fcnf.plans.given_flow import GivenFlow
from fcnf.plotting import PICTURES, require_plottable, write_scene
from fcnf.plotting.scene import Scene, cost_in_a_title, scene_of
from fcnf.solving import solve


def configure(parser: ArgumentParser) -> None:
    add_network_arguments(parser)
    add = parser.add_argument
    add("--output", "-o", type=Path, required=True, metavar="PATH", help=f"the picture: {', '.join(PICTURES)}")
    add("--solution", type=Path, metavar="SOLUTION", help="the flow to draw; by default FILE's own, if it is a plan")
    add("--title", metavar="TEXT", help="in place of the cost or the size; may be empty")
    add_case_to_draw(parser)
    add_tiles(parser)
    add_spare_supply(parser)


def run(arguments: Namespace) -> int:
    require_plottable(arguments.output, arguments.tiles)
    require_apart_from_input([arguments.output], arguments)
    model = model_from(arguments)
    if arguments.solution:
        scene = _with_flow(model, read_flow(arguments.solution, arguments.encoding, arguments.decimal))
    else:
        scene = _own_plan(model, arguments) or _without_flow(model)
    scene = scene.narrowed(arguments.show_product, arguments.show_period)
    write_scene(scene, arguments.output, arguments.title, arguments.tiles)
    print(f"Wrote {arguments.output}")
    return 0


def _own_plan(model: Model, arguments: Namespace) -> Scene | None:
    """A plan in tables or layers is a network too. A column of flows that are not valid may mean something else."""
    if suffix_of(arguments.file) not in FLOW_READERS:
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # reading the network gave them
            verdict = check(model, read_flow(arguments.file, arguments.encoding, arguments.decimal))
    except InputError:
        return None
    if not verdict.valid:
        note(f"{arguments.file}: its flows are not drawn, unless it is named with --solution too. {verdict}")
        return None
    return _scene_of_verdict(model, verdict)


def _with_flow(model: Model, flow: GivenFlow) -> Scene:
    if not (verdict := check(model, flow)).valid:
        note(f"{flow.source}: {verdict}")
    return _scene_of_verdict(model, verdict)


def _scene_of_verdict(model: Model, verdict: Verdict) -> Scene:
    title = (
        f"Cost {cost_in_a_title(model, verdict.objective)}" if verdict.valid else "Not a valid solution of this network"
    )
    return Scene(model, title, verdict.flow if verdict.flows is None else verdict.flows, choices=verdict.choices)


def _without_flow(model: Model) -> Scene:
    """One min-cost flow finds the bottleneck or the cycle, if there is one."""
    try:
        (lowering := Lowering(model)).require_balance()
    except BalanceError as error:
        note(f"the network is unbalanced: {error}")
        return scene_of(model)
    if not lowering.is_network:  # no min-cost flow settles whether a forest fits, or rules can be kept
        return scene_of(model)
    outcome = solve(model, "mcf", threads=1)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return scene_of(model if outcome.bottleneck is None and outcome.cycle is None else outcome)
