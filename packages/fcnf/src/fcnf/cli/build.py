"""`fcnf build`."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from fcnf.building.recipe import NO_LEVELS, Recipe
from fcnf.cli.inputs import add_reading_options, require_apart
from fcnf.errors import InputError
from fcnf.formats import files_of, require_writable_as, write
from fcnf.formats.suffixes import LAYERS, WRITTEN_NETWORKS
from fcnf.geography import require_gis
from fcnf.plans.summary import fact_sheet
from fcnf.wording import counted, number

if TYPE_CHECKING:
    from fcnf.building.town import Town


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "layers", "GeoPackage, GeoJSON, Shapefile and others; FILE:NAME picks a layer"
    ).add_argument
    add("--routes", required=True, metavar="FILE", help="lines along which pipes may run")
    add("--customers", required=True, metavar="FILE", help="points or outlines, or a table with coordinates")
    add("--sources", required=True, metavar="FILE", help="points or outlines")
    add("--output", "-o", type=Path, required=True, metavar="PATH", help="the network, such as town.gpkg")
    add("--findings", type=Path, metavar="PATH", help="write all that was joined or left out as a layer of points")

    add = parser.add_argument_group("prices").add_argument
    add("--fixed-cost-per-m", type=float, metavar="A", help="of a metre of pipe")
    add("--unit-cost-per-m", type=float, metavar="B", help="of carrying a unit of flow for a metre (0)")
    add("--sizes", type=Path, metavar="TABLE", help="with name, capacity, fixed_cost_per_m and perhaps unit_cost_per_m")

    add = parser.add_argument_group("columns").add_argument
    add("--demand", required=True, metavar="COLUMN", help="of the customers")
    add(
        "--skip-cost",
        metavar="COLUMN",
        help="of the customers: the price of leaving one out; empty if it must be served",
    )
    add("--connection-cost", metavar="COLUMN", help="of the customers: paid if one is served")
    add("--customer-force", metavar="COLUMN", help="of the customers: open if one must be served, closed if it may not")
    add("--source-capacity", metavar="COLUMN", help="of the sources; empty for unlimited")
    add("--source-cost", metavar="COLUMN", help="of the sources: paid if one is used")
    add("--source-unit-cost", metavar="COLUMN", help="of the sources: paid for each unit that one gives")
    add("--existing", metavar="COLUMN", help="of the routes: yes where there is a pipe already, or its size")
    add("--existing-capacity", metavar="COLUMN", help="of the routes: what that pipe can carry")
    add("--cost-factor", metavar="COLUMN", help="of the routes: multiplies the prices; empty for 1")
    add("--force", metavar="COLUMN", help="of the routes: open where a pipe must be laid, closed where none may run")
    add("--level", metavar="COLUMN", help=f"of the routes: lines on different levels do not meet; or {NO_LEVELS}")

    add = parser.add_argument_group("geometry").add_argument
    add("--at-wall", action="store_true", help="end a building's link at its wall, and not at its middle")
    add("--snap", type=float, default=Recipe.snap, metavar="METRES", help="join a line that ends this near another (1)")
    add("--far", type=float, default=Recipe.far, metavar="METRES", help="report sites further from a route (100)")
    add("--crs", metavar="CODE", help="of layers that do not state their coordinate system, such as EPSG:25832")
    add_reading_options(parser)


def run(arguments: Namespace) -> int:
    require_gis("building a network needs")
    from fcnf.building.findings import paragraphs, write_findings
    from fcnf.building.town import town_of

    recipe, outputs = Recipe.of(vars(arguments)), files_of(arguments.output)
    require_writable_as(arguments.output, WRITTEN_NETWORKS)
    if arguments.findings:
        require_writable_as(arguments.findings, LAYERS.write_network)
        if arguments.findings.resolve() in map(Path.resolve, outputs):
            raise InputError(f"{arguments.findings}: the network goes there; choose another name for the findings")
        outputs.append(arguments.findings)
    require_apart(outputs, recipe.files)

    town = town_of(recipe)
    write(town.model, arguments.output)
    if arguments.findings:
        write_findings(town.findings, town.crs, arguments.findings)
    receipt = f"Wrote {', '.join(map(str, outputs))}"
    print(fact_sheet(_facts(town)), *paragraphs(town.findings, town.crs), receipt, sep="\n\n")
    return 0


def _facts(town: "Town") -> dict[str, str]:
    from fcnf_gis import title_of

    graph, nodes = town.graph, town.model.nodes
    connection, supply = graph.is_connection, nodes.supply.sum()
    limit = "unlimited" if supply == math.inf else f"for up to {number(supply)}"
    optional = f", of which {count:,} may be skipped" if (count := nodes.skippable.sum()) else ""
    return {
        "System": title_of(town.crs),
        "Routes": f"{graph.metres[~connection].sum():,.0f} m in {counted(int((~connection).sum()), 'link')}",
        "Connections": f"{graph.metres[connection].sum():,.0f} m, the longest {graph.metres[connection].max():,.0f} m",
        "Customers": f"{len(graph.customers):,}{optional}, with a demand of {number(nodes.demand.sum())}",
        "Sources": f"{len(graph.sources):,}, {limit}",
        "Network": f"{counted(len(nodes), 'node')}, {counted(len(town.model.arcs), 'arc')}",
    }
