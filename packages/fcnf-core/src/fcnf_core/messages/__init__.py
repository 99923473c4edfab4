"""Min-sum messages between the ends of each arc, about the whole amount that it carries.

Passed one way they give a lower bound, and another way a flow. Both keep only a few integers for each amount.
"""

from fcnf_core.messages._beliefs import Beliefs
from fcnf_core.messages._shares import Shares
from fcnf_core.messages.amounts import WORK_PER_STEP, Amounts, sweep_size

__all__ = ["WORK_PER_STEP", "Amounts", "Beliefs", "Shares", "sweep_size"]
