"""What a flow means on each arc and at each node, and what it costs, worked out from the model's own rows."""

from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf_core import Floats
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.candidate import Costs as Costs  # pickles name it here
from fcnf_core.problem.flows import Flows


def account(model: Model, flow: Floats | Flows, tolerance: float) -> Candidate:
    """Supply used and demand unmet are what the flow leaves them to be. Amounts within `tolerance` of 0 are 0."""
    lowering = Lowering(model)
    return candidate_of(lowering.by_row, lowering.row_flow(flow), tolerance)
