"""What a map says of a pipe, a customer or a source that is pointed at. The first line is a heading."""

import math

from fcnf.studies.dossier import Dossier
from fcnf.studies.tables import DEMAND, ENERGY, MONEY, YEARLY


class Tooltips:
    def __init__(self, dossier: Dossier) -> None:
        self._dossier, self._accounts, self._district = dossier, dossier.accounts, dossier.accounts.district
        self._design, self._pipe_capital = dossier.accounts.design, dossier.accounts.pipe_capital
        other = self._district.links.other
        self._street_names = next((cells for title, cells in other.items() if title.casefold() == "name"), None)

    def street(self, link: int) -> str:
        links, names = self._district.links, self._district.nodes.name
        if links.two_way[link]:
            return str((self._street_names and self._street_names[link]) or "Main")
        is_feed = self._district.sites.is_source[links.tail[link]]
        return f"From {names[links.tail[link]]}" if is_feed else f"To {names[links.head[link]]}"

    def pipe(self, link: int) -> str:
        size, pipes = self._design.size[link], self._district.pipes
        laid, holds = ([pipes.name[size]], pipes.capacity[size]) if size >= 0 else ([], 0.0)
        if self._design.uses_existing[link]:
            laid, holds = [*laid, "existing pipe"], holds + self._district.streets.capacity[link]
        return _lines(
            self.street(link),
            f"{' beside '.join(laid)}, {self._district.metres[link]:,.1f} m",
            self._load(self._design.load[link], holds),
            self._nonzero("Capital ", self._pipe_capital[link], MONEY),
        )

    def customer(self, node: int) -> str:
        sites, names = self._district.sites, self._district.nodes.name
        state = "May not be connected" if sites.forbidden[node] else "Not connected"
        return _lines(
            str(names[node]),
            f"Connected to {names[self._accounts.source[node]]}" if self._design.is_in_plan[node] else state,
            ", ".join(filter(None, [self._demand(sites.demand[node]), self._nonzero("", sites.energy[node], ENERGY)])),
            self._nonzero("Revenue " if self._design.is_in_plan[node] else "Would pay ", sites.revenue[node], YEARLY),
        )

    def source(self, node: int) -> str:
        name, load = str(self._district.nodes.name[node]), self._design.source_load[node]
        if not self._design.is_in_plan[node]:
            return _lines(name, "Not used")
        energy = self._nonzero("", self._accounts.energy_given[node], ENERGY)
        return _lines(name, self._load(load, self._district.sites.capacity[node]), energy)

    def _load(self, load: float, capacity: float) -> str:
        return f"Peak load {self._demand(load)}" + (f", {load / capacity:.0%} full" if 0 < capacity < math.inf else "")

    def _demand(self, amount: float) -> str:
        return self._dossier.amount(amount, DEMAND, self._dossier.demand_decimals)

    def _nonzero(self, label: str, amount: float, unit: str) -> str:
        return label + self._dossier.amount(amount, unit) if amount else ""


def _lines(*lines: str) -> str:
    return "\n".join(filter(None, lines))
