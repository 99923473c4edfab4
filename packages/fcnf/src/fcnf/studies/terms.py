"""The keys of a study file. Each has the label and the unit with which the report lists it."""

import math
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, field_validator

from fcnf.building.recipe import WIDEST_SNAP, Recipe
from fcnf.formats.source import DecimalMark
from fcnf.model.usual_limits import share_in

VERSION = 1


def _key(label: str, default: object = None, unit: str = "", **checks: Any) -> Any:
    """In a unit, `{money}`, `{demand}` and `{energy}` stand for those of the study."""
    return Field(default, title=label, description=unit, **checks)


_Amount: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Limit: TypeAlias = Annotated[float, Field(ge=0)]
_Signed: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]
_Fraction: TypeAlias = Annotated[_Amount, BeforeValidator(lambda it: share_in(it) if isinstance(it, str) else it)]

T = TypeVar("T")
_IS_TEXT = Discriminator(lambda given: "text" if isinstance(given, str) else "value")
_OrText: TypeAlias = Annotated[Annotated[T, Tag("value")] | Annotated[str, Tag("text")], _IS_TEXT]
"""One value for all features, or else the name of a column. Only the type that was meant reports a fault."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Routes(Section):
    file: Any = _key("Layer", ...)
    cost_factor: str | None = _key("Factor on the capital of pipes")
    existing: str | None = _key("Existing pipes")
    existing_capacity: str | None = _key("Capacity of existing pipes", unit="{demand}")
    force: str | None = _key("Forced or forbidden")
    level: str | None = _key("Level")
    at_wall: bool = _key("Service pipes end at the wall", True)
    snap: _Amount = _key("Breaks are closed up to", Recipe.snap, "m", le=WIDEST_SNAP)
    far: _Amount = _key("Sites are reported beyond", Recipe.far, "m")
    crs: str | None = _key("Coordinate system")
    encoding: str | None = _key("Encoding")
    decimal: DecimalMark | None = _key("Decimal mark")


class Customers(Section):
    file: Any = _key("Layer", ...)
    demand: _OrText[_Amount] = _key("Peak demand", ..., "{demand}")
    energy: _OrText[_Amount] | None = _key("Energy", unit="{energy} a year")
    full_load_hours: _OrText[_Amount] | None = _key("Full-load hours", unit="h a year")
    price: _OrText[_Amount] | None = _key("Selling price", unit="{money}/{energy}")
    yearly_fee: _OrText[_Amount] | None = _key("Yearly fee", unit="{money} a year")
    connection_cost: _OrText[_Amount] | None = _key("Capital of a connection", unit="{money}")
    optional: _OrText[bool] = _key("May be left out", False)
    force: str | None = _key("Forced or forbidden")


class Sources(Section):
    file: Any = _key("Layer", ...)
    capacity: _OrText[_Limit] | None = _key("Capacity of a source", unit="{demand}")
    price: _OrText[_Signed] | None = _key("Price at the source", unit="{money}/{energy}")
    yearly_cost: _OrText[_Amount] | None = _key("Running cost", unit="{money} a year")
    capital: _OrText[_Amount] | None = _key("Capital of a source", unit="{money}")
    capital_per_kw: _OrText[_Amount] | None = _key("Capital for its peak load", unit="{money}/{demand}")
    existing: _OrText[bool] | None = _key("Exists already")
    force: str | None = _key("Forced or forbidden")


class Pipes(Section):
    sizes: Any = _key("Catalogue")
    capex_per_m: _Amount | None = _key("Capital of a pipe", unit="{money}/m")
    loss_w_per_m: _Amount | None = _key("Loss", unit="W/m")
    cost_factor: _Amount | None = _key("Factor on the capital of all pipes")
    diversity: Any = _key("Diversity")
    loss_price: _Amount | None = _key("Price of lost energy", unit="{money}/kWh")


class Money(Section):
    interest: _Fraction = _key("Interest", ..., "%")
    years: float = _key("Lifetime", ..., "years", gt=0, allow_inf_nan=False)
    currency: str = _key("Currency", "")

    @field_validator("interest")
    @classmethod
    def _require_fraction(cls, interest: float) -> float:
        if interest >= 1:
            raise ValueError(f"{interest:g} would be {interest:.0%}; for {interest:g}% write {interest / 100:g}")
        return interest

    @property
    def annuity(self) -> float:
        """The share of a capital that repays it, with interest, if it is paid each year."""
        if self.interest == 0:
            return 1 / self.years
        return self.interest / -math.expm1(-self.years * math.log1p(self.interest))


class Limits(Section):
    budget: _Limit | None = _key("Budget of capital", unit="{money}")
    serve_at_least: _OrText[_Amount] | None = _key("Demand to serve, at least", unit="{demand}")
    most_sources: int | None = _key("Most sources in use", ge=0)

    @field_validator("serve_at_least")
    @classmethod
    def _require_share(cls, target: float | str | None) -> float | str | None:
        if isinstance(target, str) and not 0 <= share_in(target) <= 1:
            raise ValueError(f"must be from 0% to 100%, not {target!r}")
        return target


class Report(Section):
    title: str | None = _key("Title")
    demand_unit: str | None = _key("Unit of demand")
    energy_unit: str = _key("Unit of energy", "kWh")


class Terms(Section):
    """A whole study file."""

    version: int = VERSION
    after: Any = _key("Earlier phase")
    routes: Routes
    customers: Customers
    sources: Sources
    pipes: Pipes
    money: Money
    limits: Limits = Limits()
    report: Report = Report()

    @property
    def has_energy(self) -> bool:
        return self.customers.energy is not None or self.customers.full_load_hours is not None

    @property
    def units(self) -> dict[str, str]:
        """Demand is in kW only in a study that speaks of energy."""
        demand = self.report.demand_unit if self.report.demand_unit is not None else "kW" * self.has_energy
        return {"money": self.money.currency, "demand": demand, "energy": self.report.energy_unit}
