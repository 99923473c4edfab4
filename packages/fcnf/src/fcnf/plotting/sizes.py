"""The colours of the sizes that a plan builds, which pictures and maps share."""

from typing import NamedTuple

import numpy as np

from fcnf.plans.works import lots_of
from fcnf.plotting.scene import Scene
from fcnf_core import Mask

_RAMP = np.array([(0x56, 0xB4, 0xE9), (0x00, 0x72, 0xB2), (0x6A, 0x2C, 0xA8), (0xA3, 0x0B, 0x37), (0x1A, 0x0A, 0x14)])
"""Sizes run from light to dark, and through several hues."""
_MOST_SHADES = 40


class Shade(NamedTuple):
    arcs: Mask
    label: str
    colour: str


def shades_of(scene: Scene) -> list[Shade]:
    """Returns a shade for each size that is built, or for each run of sizes if a key could not list them all."""
    lots = [] if scene.flows is None else lots_of(scene.model, scene.flows, scene.choices)
    if not any(lot.size for lot in lots):
        return []
    shades, runs = [], np.array_split(np.arange(len(lots)), min(len(lots), _MOST_SHADES))
    for run, colour in zip(runs, colours_for(len(runs)), strict=True):
        own = lots[run[0] : run[-1] + 1]
        names = " to ".join(dict.fromkeys(lot.size or "other" for lot in (own[0], own[-1])))
        label = f"{names}: {metres:,.0f} m" if (metres := sum(lot.metres for lot in own)) else names
        shades.append(Shade(np.logical_or.reduce([lot.arcs for lot in own]), label, colour))
    return shades


def colours_for(count: int) -> list[str]:
    """Returns a colour for each of so many sizes, from the smallest to the largest."""
    places = np.linspace(0, len(_RAMP) - 1, count) if count > 2 else np.arange(2 - count, 2)
    channels = np.column_stack([np.interp(places, range(len(_RAMP)), channel) for channel in _RAMP.T])
    return ["#{:02X}{:02X}{:02X}".format(*colour) for colour in channels.round().astype(int).tolist()]
