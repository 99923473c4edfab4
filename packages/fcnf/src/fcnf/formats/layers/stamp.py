"""The description of a layer that fcnf wrote. It holds the version, and what no column can say."""

import re

from fcnf.errors import InputError
from fcnf_gis import Layer

VERSION = 1

_SPARE = "; supplies are upper limits"


def stamp(spare_supply: bool) -> str:
    return f"fcnf format {VERSION}" + _SPARE * spare_supply


def says_spare_supply(layer: Layer) -> bool:
    return layer.description.endswith(_SPARE)


def require_known_version(layer: Layer) -> None:
    if (found := re.match(r"fcnf format (\d+)", layer.description)) and int(found[1]) != VERSION:
        raise InputError(f"{layer.place}: its version is {found[1]}, and this fcnf reads version {VERSION}")
