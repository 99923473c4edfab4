"""Well-known binary for the shapes that GEOS refuses: curves, the faces of solids, and parts with too few points."""

import struct
from collections.abc import Iterable
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

_POINT, _LINE, _POLYGON, _POINTS, _LINES, _POLYGONS, _COLLECTION = range(1, 8)
_ARCS, _COMPOUND, _CURVED_POLYGON, _CURVES, _SURFACES, _POLYHEDRON, _TIN, _TRIANGLE = 8, 9, 10, 11, 12, 15, 16, 17
_SIMPLER = {_CURVES: _LINES, _SURFACES: _POLYGONS, _POLYHEDRON: _POLYGONS, _TIN: _POLYGONS, _TRIANGLE: _POLYGON}
_NAMES = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon", "geometrycollection")
_RAISED, _MEASURED, _WITH_SYSTEM = 1 << 31, 1 << 30, 1 << 29
_PLAIN_STARTS = {struct.pack("<BI", 1, kind + z) for kind in range(_POINT, _COLLECTION) for z in (0, 1000, _RAISED)}
_DEGREES_IN_A_STEP = 4
_MALFORMED = (struct.error, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def simple(shapes: Iterable[bytes | None]) -> NDArray[Any]:
    """Returns the shapes with straight lines for curves, and polygons for the faces of solids."""
    return np.fromiter((each if each is None or each[:5] in _PLAIN_STARTS else mended(each) for each in shapes), object)


def mended(shape: bytes) -> bytes | None:
    """Returns a simple shape without the parts that have too few points, or None if it is damaged."""
    try:
        return _encoded(*_decoded(BytesIO(shape)))
    except _MALFORMED:
        return None


def of_geojson(geometry: Any) -> bytes | None:
    """Returns the same for a geometry of GeoJSON's."""

    def decoded(geometry: Any) -> tuple[int, Any]:
        kind = _NAMES.index(geometry["type"].lower()) + 1
        return kind, list(map(decoded, geometry["geometries"])) if kind == _COLLECTION else geometry["coordinates"]

    try:
        return _encoded(*decoded(geometry))
    except _MALFORMED:
        return None


def _encoded(kind: int, content: Any) -> bytes:
    """`content` is nested as GeoJSON's coordinates are. That of a collection is a kind and a content for each part."""
    if kind > _POLYGON:
        members = content if kind == _COLLECTION else [(kind - 3, part) for part in content]
        parts = [_encoded(*member) for member in members if member[0] != _LINE or len(member[1]) > 1]
        is_raised = any(part[4] for part in parts)
        return struct.pack("<BII", 1, kind + _RAISED * is_raised, len(parts)) + b"".join(parts)
    if kind == _POLYGON:
        paths = [ring for ring in content if len(ring) > 2] if len(content) and len(content[0]) > 2 else []
    else:
        paths = [[content]] if kind == _POINT else [content]
    width = min(3, min(map(len, chain(*paths)), default=2))
    encoded = struct.pack("<BI", 1, kind + _RAISED * (width == 3)) + struct.pack("<I", len(paths)) * (kind == _POLYGON)
    for path in paths:
        numbers = [float(number) for position in path for number in position[:width]]
        encoded += struct.pack("<I", len(path)) * (kind != _POINT)
        encoded += struct.pack(f"<{max(2, width) * len(path)}d", *numbers)
    return encoded


def _decoded(stream: BytesIO) -> tuple[int, Any]:
    order = "<" if stream.read(1) == b"\1" else ">"

    def count() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    code = count()
    dimensions, kind = divmod(code & 0xFFFF, 1000)
    is_raised, is_measured = bool(code & _RAISED or dimensions & 1), bool(code & _MEASURED or dimensions & 2)
    if code & _WITH_SYSTEM:
        count()

    def positions(number: int) -> list[list[float]]:
        width = 2 + is_raised + is_measured
        numbers = np.frombuffer(stream.read(8 * width * number), f"{order}f8").reshape(number, width)
        return list(numbers[:, : 2 + is_raised].tolist())

    kind = _SIMPLER.get(kind, kind)
    if kind == _POINT:
        return kind, positions(1)[0]
    if kind in (_LINE, _ARCS):
        return _LINE, positions(count()) if kind == _LINE else _along_arcs(positions(count()))
    if kind == _POLYGON:
        return kind, [positions(count()) for _ in range(count())]
    parts = [_decoded(stream) for _ in range(count())]
    if kind == _COMPOUND:
        return _LINE, [position for at, (_, line) in enumerate(parts) for position in line[bool(at) :]]
    if kind not in (_POINTS, _LINES, _POLYGONS, _COLLECTION, _CURVED_POLYGON):
        raise ValueError(kind)
    return _POLYGON if kind == _CURVED_POLYGON else kind, parts if kind == _COLLECTION else [part for _, part in parts]


def _along_arcs(positions: list[list[float]]) -> list[list[float]]:
    """Returns points along arcs of circles, each of which is given by its start, a point on it, and its end."""
    given = [complex(x, y) for x, y, *_ in positions]
    line = given[:1]
    for start, through, end in zip(given[::2], given[1::2], given[2::2], strict=False):
        near, far = through - start, end - start
        turn = (near.conjugate() * far).imag
        if not far:  # a whole circle
            line += _between(start, start + near / 2, 2 * np.pi)
        elif abs(turn) > 1e-9 * abs(near) * abs(far):
            centre = start + (abs(near) ** 2 * far - abs(far) ** 2 * near) / (2j * turn)
            for first, last in ((start, through), (through, end)):
                sweep = np.sign(turn) * (np.sign(turn) * np.angle((last - centre) / (first - centre)) % (2 * np.pi))
                line += [*_between(first, centre, sweep), last]
            line.pop()
        line.append(end)
    return [[point.real, point.imag] for point in line]


def _between(start: complex, centre: complex, sweep: float) -> list[complex]:
    angles = np.linspace(0, sweep, 2 + int(np.degrees(abs(sweep)) / _DEGREES_IN_A_STEP))[1:-1]
    return list(centre + (start - centre) * np.exp(1j * angles))
