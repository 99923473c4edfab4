"""What one plan builds that another does not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from fcnf.plans.given_flow import GivenFlow
from fcnf.solving import FlowLike, given_flow
from fcnf.wording import number


@dataclass(frozen=True)
class Comparison:
    """Each entry is an arc with its size and its copies, or a node that is opened."""

    sources: tuple[str, str]
    objectives: tuple[float | None, float | None]
    only_first: tuple[str, ...]
    only_second: tuple[str, ...]
    in_both: int

    @property
    def change(self) -> float | None:
        """The second plan's cost less the first's, if both are known."""
        first, second = self.objectives
        return None if first is None or second is None else second - first

    def __str__(self) -> str:
        cost = f"Cost: {' -> '.join(map(number, self.objectives))}"
        if (change := self.change) is not None:
            share = f", {change / abs(first):+.2%}" if (first := self.objectives[0]) else ""
            cost += f" ({'+' * (change >= 0)}{number(change)}{share})"
        parts = [f"{cost}\nIn both plans: {self.in_both:,}"]
        for source, own in zip(self.sources, (self.only_first, self.only_second), strict=True):
            parts.append("\n".join([f"Only in {source}:", *(f"  {entry}" for entry in own or ["nothing"])]))
        return "\n\n".join(parts)


def compare(first: FlowLike, second: FlowLike) -> Comparison:
    """Compares two solutions, or files that hold them. Arcs go by the names of their ends, so the models may differ."""
    plans = given_flow(first), given_flow(second)
    one, other = (Counter(_works(plan)) for plan in plans)
    sources = (plans[0].source, plans[1].source)
    return Comparison(
        ("the first plan", "the second plan") if sources[0] == sources[1] else sources,
        (plans[0].objective, plans[1].objective),
        tuple((one - other).elements()),
        tuple((other - one).elements()),
        (one & other).total(),
    )


def _works(plan: GivenFlow) -> Iterator[str]:
    choices = plan.choices
    copies = plan.amounts != 0 if choices is None else choices.copies
    rivals = Counter(plan.ends or ())
    for arc in copies.nonzero()[0].tolist():
        details = [] if choices is None or choices.size[arc] is None else [str(choices.size[arc])]
        if plan.ends is not None and rivals[plan.ends[arc]] > 1 and "capacity" in plan.traits:
            details.append(f"capacity {number(plan.traits['capacity'][arc])}")
        if copies[arc] > 1:
            details.append(f"{number(copies[arc])} copies")
        yield ", ".join([f"arc {arc + 1}" if plan.ends is None else " -> ".join(plan.ends[arc]), *details])
    yield from (f"node {name}" for name in sorted(choices.to_open if choices else ()))
    yield from (f"variable {name}" for name, value in (plan.variables or {}).items() if value and not len(plan.amounts))
