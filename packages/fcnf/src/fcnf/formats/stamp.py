"""What a workbook or a layer that fcnf wrote says of itself: its version, and what no column can say."""

import re
from dataclasses import dataclass

from fcnf.errors import InputError
from fcnf.model import Model

LATEST_VERSION = 3

_SPARE = "; supplies are upper limits"


@dataclass(frozen=True)
class Stamp:
    version: int | None = None
    """None if the file states none, as a CSV file or a user's own workbook does."""
    spare_supply: bool = False

    @classmethod
    def of(cls, model: Model) -> "Stamp":
        return cls(model.version, model.spare_supply)

    @classmethod
    def read(cls, text: str, place: str) -> "Stamp":
        if not (found := re.match(r"fcnf format (\d{1,9})", text)):
            return cls()
        if not 1 <= int(found[1]) <= LATEST_VERSION:
            raise InputError(f"{place}: its version is {found[1]}, and this fcnf reads versions 1 to {LATEST_VERSION}")
        return cls(int(found[1]), text.endswith(_SPARE))

    def __str__(self) -> str:
        return f"fcnf format {self.version}" + _SPARE * self.spare_supply

    def predates(self, version: int) -> bool:
        return self.version is not None and self.version < version
