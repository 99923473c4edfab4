"""A small made-up town, as GeoJSON. Places are complex numbers: metres east and north of the market."""

import cmath
import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import orjson

_MARKET = 10.0, 51.0
_METRES_IN_A_DEGREE = 70_200, 111_250
_HOUSES_APART, _SETBACK, _CLEARANCE = 27, 19, 14
_STREETS: dict[str, Sequence[complex]] = {
    "High Street": (-400 - 40j, -250 - 20j, -120 - 10j, 0, 130 + 20j, 260 + 10j, 370 + 40j),
    "Church Road": (20 - 250j, 10 - 130j, 0, -20 + 130j, 240j),
    "North Crescent": (-250 - 20j, -230 + 80j, -130 + 130j, -20 + 130j, 110 + 150j, 220 + 110j, 260 + 10j),
    "South Crescent": (-250 - 20j, -210 - 120j, -100 - 150j, 10 - 130j, 140 - 120j, 240 - 80j, 260 + 10j),
    "Baker Lane": (-130 + 130j, -120 - 10j, -100 - 150j, -130 - 240j),
    "School Lane": (110 + 150j, 130 + 20j, 140 - 119.4j),  # it stops short, as drawn lines often do
    "Orchard Close": (-230 + 80j, -300 + 140j, -320 + 220j),
    "Hill Road": (240j, 90 + 265j, 200 + 240j, 220 + 110j),
    "Farm Track": (240 - 80j, 310 - 150j, 340 - 220j, 420 - 250j),
    "Meadow Path": (-390 - 200j, -320 - 190j, -270 - 230j),
}
_FACTORS = {"High Street": 1.3, "Farm Track": 0.8}
_THINLY_SETTLED = {"Hill Road": 0.45, "Farm Track": 0.3, "Orchard Close": 0.6, "Meadow Path": 0.0}
_LANDMARKS = {"School": (190 + 45j, 240.0), "Town hall": (-62 + 24j, 120.0), "Baths": (68 - 18j, 380.0)}
_PLANTS = {
    "Boiler house": (-395 - 5j, {"max_kw": 3000, "yearly_cost": 20_000, "eur_per_kwh": 0.045, "capital": 250_000}),
    "Heat pump": (372 + 75j, {"max_kw": 1000, "yearly_cost": 24_000, "eur_per_kwh": 0.05, "capital": 400_000}),
}


def layers() -> dict[str, bytes]:
    """The content of each file."""
    streets = {name: _curve(corners) for name, corners in _STREETS.items()}
    routes = [
        _feature("LineString", _degrees(line), name=name, factor=_FACTORS.get(name, 1.0))
        for name, line in streets.items()
    ]
    plants = [
        _feature("Point", _degrees([place])[0], name=name, **columns) for name, (place, columns) in _PLANTS.items()
    ]
    content = {"streets": routes, "buildings": list(_buildings(streets)), "plants": plants}
    return {
        f"{name}.geojson": b'{"type":"FeatureCollection","features":[\n' + b",\n".join(features) + b"\n]}\n"
        for name, features in content.items()
    }


def _buildings(streets: dict[str, list[complex]]) -> Iterator[bytes]:
    """The landmarks must be served. A house may keep its own boiler, at a yearly price."""
    for name, (place, load) in _LANDMARKS.items():
        columns = {"kw": load, "own_boiler": None, "kwh": 2000 * load, "rule": "open"}
        yield _feature("Polygon", [_outline(place, 1 + 0.12j, 40, 26)], name=name, **columns)
    chance, hours = random.Random(1).random, random.Random(2).random
    roads = np.concatenate([np.linspace(a, b, 8) for line in streets.values() for a, b in pairwise(line)])
    taken = [place + side for place, *_ in (*_LANDMARKS.values(), *_PLANTS.values()) for side in (-12, 12)]
    for street, line in streets.items():
        for number, (place, direction) in enumerate(_plots(line), 1):
            is_free = np.abs(roads - place).min() > _CLEARANCE and np.abs(np.array(taken) - place).min() > 23
            if chance() < _THINLY_SETTLED.get(street, 0.85) and is_free:
                taken.append(place)
                width, depth = 11 + 8 * chance(), 9 + 4 * chance()
                load = round(width * depth * (0.04 + 0.07 * chance()) * (1.8 if street == "High Street" else 1), 1)
                columns = {"kw": load, "own_boiler": round(150 * load), "kwh": round(load * (1800 + 400 * hours()), -2)}
                yield _feature(
                    "Polygon", [_outline(place, direction, width, depth)], name=f"{street} {number}", **columns
                )


def _plots(line: list[complex]) -> Iterator[tuple[complex, complex]]:
    """Places on both sides of a street, and its direction there."""
    along = _HOUSES_APART / 2
    for start, end in pairwise(line):
        direction = (end - start) / abs(end - start)
        while along < abs(end - start):
            yield from ((start + direction * (along + side * _SETBACK), direction) for side in (1j, -1j))
            along += _HOUSES_APART
        along -= abs(end - start)


def _curve(corners: Sequence[complex]) -> list[complex]:
    """A Catmull-Rom spline, which passes through the corners, where other streets meet it."""
    padded = np.array([2 * corners[0] - corners[1], *corners, 2 * corners[-1] - corners[-2]])
    t = np.arange(6) / 6
    weights = np.array([-(t**3) + 2 * t**2 - t, 3 * t**3 - 5 * t**2 + 2, -3 * t**3 + 4 * t**2 + t, t**3 - t**2]) / 2
    return [
        *(point for at in range(len(corners) - 1) for point in (padded[at : at + 4] @ weights).tolist()),
        corners[-1],
    ]


def _outline(centre: complex, direction: complex, width: float, depth: float) -> list[list[float]]:
    turn = cmath.rect(0.5, cmath.phase(direction))
    return _degrees(
        [centre + turn * complex(x * width, y * depth) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1))]
    )


def _degrees(places: Sequence[complex]) -> list[list[float]]:
    (longitude, latitude), (east, north) = _MARKET, _METRES_IN_A_DEGREE
    return [[round(longitude + place.real / east, 7), round(latitude + place.imag / north, 7)] for place in places]


def _feature(kind: str, coordinates: object, **properties: object) -> bytes:
    return orjson.dumps(
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
    )
