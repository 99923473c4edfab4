"""A scene as a map on paper."""

from matplotlib.axes import Axes

from fcnf.formats.layers.opening import as_input_errors
from fcnf.plotting.maps.painter import Painter
from fcnf.plotting.scene import Scene
from fcnf_viz import MapPicture


def picture_of(scene: Scene, title: str, ax: Axes | None, may_resize: bool) -> Axes:
    with as_input_errors():
        painter = Painter(scene)
        picture = MapPicture(painter.corners, painter.view.metres, ax)
        if may_resize:
            picture.fit_figure()
        painter.paint(picture, with_details=False)
    caption = ". ".join(f"{label}: {fact}" for label, fact in painter.facts.items())
    return picture.finish(title, caption, painter.source_names)
