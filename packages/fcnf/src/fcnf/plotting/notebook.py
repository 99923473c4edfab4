"""A solution as the output of a notebook's cell."""

import html
from base64 import b64encode

from fcnf.plans.plan import Plan
from fcnf.plotting import can_plot, png_of

_MOST_ARCS_DRAWN = 50_000


def html_of(solution: Plan) -> str:
    """The summary, below a picture if `fcnf-viz` is there and the network is small enough to draw unasked."""
    summary = f"<pre>{html.escape(str(solution))}</pre>"
    if not can_plot() or len(solution.model.arcs) > _MOST_ARCS_DRAWN:
        return summary
    picture = b64encode(png_of(solution)).decode()
    return f'<div><img src="data:image/png;base64,{picture}" alt="The network" width="720">{summary}</div>'
