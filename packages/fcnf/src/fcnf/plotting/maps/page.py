"""A scene as an HTML page."""

from fcnf.errors import InputError, note
from fcnf.formats.layers.opening import as_input_errors
from fcnf.model import Model
from fcnf.plotting.maps.painter import Painter
from fcnf.plotting.scene import Scene
from fcnf_gis import is_on_earth
from fcnf_gis.page import Page, doubt_of_tiles, tile_source


def page_of(scene: Scene, title: str, tiles: str | None) -> str:
    with as_input_errors():
        if tiles is not None and (doubt := doubt_of_tiles(tiles)):
            note(doubt)
        painter = Painter(scene, for_tiles=tiles is not None)
        page = Page(painter.corners, painter.view.metres, tiles)
        painter.paint(page, with_details=True)
        return page.html(title, painter.facts)


def require_tiles(tiles: str, model: Model | None) -> None:
    with as_input_errors():
        tile_source(tiles)
        if model is not None and not (model.geography is not None and is_on_earth(model.geography.crs)):
            raise InputError("tiles need a network with a coordinate system, such as one that `fcnf build` wrote")
