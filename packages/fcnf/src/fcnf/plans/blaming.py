"""Why rules leave a model without a plan, in the user's words."""

from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core.problem.breaches import Blame, Shift


def explain(blame: Blame, model: Model) -> str:
    names = list(dict.fromkeys(model.limits.name))

    def move(shift: Shift) -> str:
        side, way = ("max", "rise") if shift.new > shift.old else ("min", "fall")
        amounts = f"by {number(abs(shift.new - shift.old))}, from {number(shift.old)} to {number(shift.new)}"
        doubt = "" if shift.is_least else " (less may do, which a longer run would show)"
        return f"the {side} of {names[shift.limit]!r} must {way} {amounts}{doubt}"

    if len(blame.alone) == 1:
        return f"No plan keeps the limits: {move(blame.alone[0])}."
    if moves := blame.alone or blame.together:
        which = "Any one of these moves would allow one" if blame.alone else "It takes these moves together"
        return "\n".join([f"No plan keeps the limits. {which}:", *(f"  {move(shift)}" for shift in moves)])
    if blame.kinds:
        without = f"There would be one without {' or without '.join(blame.kinds)}"
        return f"No plan keeps the rules{', whatever the limits' if names else ''}. {without}."
    return f"No plan keeps {listed(model.rule_names)} together."
