"""`fcnf generate`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats import files_of, require_writable_as, write
from fcnf.formats.suffixes import WRITTEN_NETWORKS
from fcnf.generators import (
    COST_RANGES,
    SUBFAMILIES,
    Subfamily,
    geometric,
    heat_town,
    road_grid,
    supply_chain,
    synthetic,
    town,
)
from fcnf.model import Problem, as_model
from fcnf.wording import counted

_OPTIONS = {
    "synthetic": ("subfamily", *(field.name for field in fields(Subfamily))),
    "geometric": ("nodes", "arcs", "costs"),
    "roads": ("nodes",),
    "town": ("houses", "optional", "plants", "sizes"),
    "heat-town": ("houses", "optional", "plants"),
    "supply-chain": ("plants", "depots", "customers", "products", "reach"),
}
_BY_KEYWORDS: dict[str, Callable[..., Problem]] = {"town": town, "heat-town": heat_town, "supply-chain": supply_chain}
_NODES = 1000
_ARCS_PER_NODE = 20


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=_OPTIONS, metavar="KIND", help=f"one of {', '.join(_OPTIONS)}")
    add("--output", "-o", type=Path, required=True, metavar="PATH", help=f"one of {', '.join(WRITTEN_NETWORKS)}")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same network (0)")
    add("--nodes", type=int, metavar="N", help=f"default: {_NODES}, or the subfamily's")
    add = parser.add_argument_group("town and heat-town").add_argument
    add("--houses", type=int, metavar="N", help="default: 1000; each brings about 3.5 arcs")
    add("--optional", action="store_true", default=None, help="a house may go unserved, at a price for each kW")
    add("--plants", type=int, metavar="N", help="possible plants, with capacities and opening costs if several (1)")
    add("--sizes", action="store_true", default=None, help="a catalogue of pipe sizes on every street of a town")
    add = parser.add_argument_group("supply-chain", "It also takes --plants, with a default of 20.").add_argument
    for name, default in (("--depots", 100), ("--customers", 2000), ("--products", 20)):
        add(name, type=int, metavar="N", help=f"default: {default}")
    add("--reach", type=int, metavar="N", help="how many of its nearest depots may serve a customer (20)")
    add = parser.add_argument_group("geometric").add_argument
    add("--arcs", type=int, metavar="N", help=f"default: {_ARCS_PER_NODE} for each node")
    add("--costs", choices=COST_RANGES, help="default: high_fixed")
    add = parser.add_argument_group("synthetic", "The other options change the subfamily's own values.").add_argument
    add("--subfamily", choices=SUBFAMILIES, metavar="NAME", help=f"one of {', '.join(SUBFAMILIES)} (baseline)")
    for name in ("--arcs-per-node", "--sources", "--sinks"):
        add(name, type=int, metavar="N")
    add("--capacity-factor", type=float, metavar="X", help="mean capacity over a sink's mean demand")
    add("--fixed-cost-ratio", type=float, metavar="X", help="mean fixed cost over the variable cost of that demand")


def run(arguments: Namespace) -> int:
    require_writable_as(arguments.output, WRITTEN_NETWORKS)
    write(model := as_model(_generated(arguments)), arguments.output)
    size = f"{counted(len(model.nodes), 'node')}, {counted(len(model.arcs), 'arc')}"
    print(f"Wrote {', '.join(map(str, files_of(arguments.output, model.side_tables)))}: {size}")
    return 0


def _generated(arguments: Namespace) -> Problem:
    given = {
        name: value for names in _OPTIONS.values() for name in names if (value := vars(arguments)[name]) is not None
    }
    if strays := [name for name in given if name not in _OPTIONS[arguments.kind]]:
        raise InputError(f"--{strays[0].replace('_', '-')} is not an option of the kind {arguments.kind}")
    if arguments.kind == "synthetic":
        shape = SUBFAMILIES[given.pop("subfamily", "baseline")]
        return synthetic(replace(shape, **given), arguments.seed)
    if arguments.kind in _BY_KEYWORDS:
        return _BY_KEYWORDS[arguments.kind](seed=arguments.seed, **given)
    nodes = given.pop("nodes", _NODES)
    if arguments.kind == "roads":
        return road_grid(nodes, arguments.seed)
    return geometric(nodes, given.pop("arcs", nodes * min(_ARCS_PER_NODE, nodes - 1)), arguments.seed, **given)
