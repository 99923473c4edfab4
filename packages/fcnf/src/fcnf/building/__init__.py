"""From layers of routes, customers and sources to a model. The modules that need `fcnf-gis` load on first use."""

from pathlib import Path

from fcnf.building.recipe import LayerLike, Recipe, TableLike
from fcnf.errors import note
from fcnf.formats.files import PathLike
from fcnf.formats.source import DecimalMark
from fcnf.geography import require_gis
from fcnf.model import Model


def build(
    routes: LayerLike,
    customers: LayerLike,
    sources: LayerLike,
    *,
    demand: str,
    fixed_cost_per_m: float | None = None,
    unit_cost_per_m: float | None = None,
    sizes: "TableLike | None" = None,
    skip_cost: str | None = None,
    connection_cost: str | None = None,
    customer_force: str | None = None,
    source_capacity: str | None = None,
    source_cost: str | None = None,
    source_unit_cost: str | None = None,
    existing: str | None = None,
    existing_capacity: str | None = None,
    cost_factor: str | None = None,
    force: str | None = None,
    level: str | None = None,
    at_wall: bool = False,
    snap: float = Recipe.snap,
    far: float = Recipe.far,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    findings: PathLike | None = None,
) -> Model:
    """A network along the routes, which joins the sources to the customers. Needs the extra `fcnf[gis]`.

    Each layer is a GeoDataFrame or a path, with `:NAME` after it to pick one of several layers. The keywords are the
    options of `fcnf build`. `sizes` is a path or a data frame. What was joined or left out comes as an `InputWarning`
    for each topic, and is written in full to the path `findings`.
    """
    recipe = Recipe.of(locals())
    require_gis("building a network needs")
    from fcnf.building.findings import paragraphs, write_findings
    from fcnf.building.town import town_of

    town = town_of(recipe)
    for paragraph in paragraphs(town.findings, town.crs):
        note(paragraph)
    if findings is not None:
        write_findings(town.findings, town.crs, Path(findings))
    return town.model
