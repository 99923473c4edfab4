"""`.fcnf` and `.min` files: DIMACS min-cost flow, with and without a column of fixed costs.

A block of lines is turned into a JSON list, which orjson parses three times as fast as NumPy parses text. Only a
block that fails is read line by line, to accept a rare spelling or to name the fault.
"""

import re
import struct
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

from fcnf.errors import InputError, note
from fcnf.formats.encoding import utf8_blocks
from fcnf.formats.files import MOST_ARCS, MOST_NODES, replacing
from fcnf.formats.plain import has_endless_gain, lowered, most_flow
from fcnf.formats.source import Source
from fcnf.formats.suffixes import suffix_of
from fcnf.model import Model
from fcnf_core import Floats, Mask, Network, NetworkError
from fcnf_core.network import sealed

VERSION = 1

_NODE_FIELDS = ("node", "supply")
_ARC_FIELDS = {
    "min": ("tail", "head", "min_flow", "capacity", "unit_cost"),
    "fcnf": ("tail", "head", "min_flow", "capacity", "unit_cost", "fixed_cost"),
}
_NODE_NUMBERS = ("node", "tail", "head")
_LONGEST_LINE = 2**20
_ROWS_PER_WRITE = 2**13
_NUMBER = re.compile(r"(?i)[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)")
_STANDS_FOR_INFINITY = 1.7e308
_SPACES_TO_COMMAS = bytes.maketrans(b" ", b",")


def read_network(source: Source) -> Network:
    return read_dimacs(source.path)


def write_network(model: Model, path: Path) -> None:
    with lowered(model, path) as network:
        _write_dimacs(network, path)


def read_dimacs(path: Path) -> Network:
    reader = _Reader(path)
    for block in _whole_lines(path):
        reader.take(block)
    return reader.network()


def _write_dimacs(network: Network, path: Path) -> None:
    kind = "min" if suffix_of(path) == ".min" else "fcnf"
    if kind == "min" and network.fixed_cost.any():
        raise InputError(f"{path}: a .min file cannot hold fixed costs; write a .fcnf file")
    columns, remarks = {field: getattr(network, field) for field in _ARC_FIELDS[kind]}, f"c fcnf format {VERSION}\n"
    if kind == "min" and (unlimited := np.isinf(network.capacity)).any():
        ample = _ample_capacity(network, path)
        columns["capacity"] = np.where(unlimited, ample, network.capacity)
        remarks += f"c fcnf unlimited {ample:.0f}\n"
    nodes = np.flatnonzero(network.supply)
    with replacing(path) as file:
        file.write(f"{remarks}p {kind} {network.nodes} {network.arcs}\n".encode())
        for lines in chain(_lines(b"n", [nodes, network.supply[nodes]], 1), _lines(b"a", list(columns.values()), 2)):
            file.write(_without_exponents(lines) if kind == "min" else lines)


def _ample_capacity(network: Network, path: Path) -> float:
    """Other programs know no `inf`. This whole number is enough for any arc, and is no arc's own capacity."""
    if has_endless_gain(network):
        note(f"{path}: the network is unbounded, which other programs will not see, since all capacities are finite")
    ample, taken = float(np.floor(most_flow(network))) + 1, set(np.unique(network.capacity).tolist())
    while ample in taken:
        ample *= 2
    return ample


def _without_exponents(lines: bytes) -> bytes:
    def spelt_out(number: re.Match[bytes]) -> bytes:
        return np.format_float_positional(float(number[0]), trim="-").encode()

    return re.sub(rb"[0-9.]+e[-+]?[0-9]+", spelt_out, lines) if b"e" in lines else lines


def _lines(letter: bytes, columns: list[NDArray[np.generic]], node_columns: int) -> Iterator[bytes]:
    """orjson prints the shortest digits that read back exactly, far faster than Python does."""
    for first in range(0, len(columns[0]), _ROWS_PER_WRITE):
        rows = np.stack([column[first : first + _ROWS_PER_WRITE] for column in columns], axis=1, dtype=np.float64)
        rows[:, :node_columns] += 1
        text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2] + b"\n"
        text = text.replace(b"],[", b"\n" + letter + b" ").replace(b".0,", b",").replace(b".0\n", b"\n")
        yield letter + b" " + text.replace(b",", b" ").replace(b"null", b"inf")


def _whole_lines(path: Path) -> Iterator[bytes]:
    """Blocks of lines, each of which ends in one line feed."""
    rest = b""
    for block in utf8_blocks(path):
        block = rest + block
        # A carriage return at the very end may be half of a line end.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        block, rest = block[:end], block[end:]
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path}: a line is longer than {_LONGEST_LINE:,} characters, which is the limit")
        if block:
            yield _tidied(block)
    if rest := rest.rstrip(b"\r\x1a"):
        yield _tidied(rest + b"\n")


def _tidied(block: bytes) -> bytes:
    """With line feeds between lines, and single spaces between words."""
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\t" in block or not block.isascii():
        block = block.replace(b"\t", b" ").replace("\N{NO-BREAK SPACE}".encode(), b" ")
    gaps = np.frombuffer(block, np.uint8) <= ord(" ")
    if not (gaps[0] or (gaps[1:] & gaps[:-1]).any()):
        return block
    while b"  " in block:
        block = block.replace(b"    ", b" ").replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _parse_quickly(text: bytes, letter: bytes, width: int) -> Floats | None:
    """A row for each line, or None unless each is the letter and `width` numbers in JSON's spelling."""
    text = b"\n" + text[:-1]
    if has_infinity := b"i" in text:
        text = text.replace(b" inf ", b" %a " % _STANDS_FOR_INFINITY)
    lines = text.count(b"\n" + letter + b" ")
    if text.translate(None, b"0123456789.+-eE") != (b"\n" + letter + b" " * width) * lines:
        return None
    try:
        numbers = orjson.loads(b"[" + text.translate(_SPACES_TO_COMMAS, letter + b"\n")[1:] + b"]")
    except orjson.JSONDecodeError:
        return None
    rows = np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(lines, width)
    return np.where(rows == _STANDS_FOR_INFINITY, np.inf, rows) if has_infinity else rows


class _Lines:
    """A block of lines, with the letter that each begins with."""

    def __init__(self, text: bytes, first_number: int) -> None:
        self.text, self.first_number = text, first_number
        self._bytes = np.frombuffer(text, np.uint8)
        self._ends = np.flatnonzero(self._bytes == ord("\n")) + 1
        self._lengths = np.diff(self._ends, prepend=0)
        self.letters = self._bytes[self._ends - self._lengths]

    def beginning(self, letters: bytes) -> Mask:
        wanted = np.zeros(256, np.bool_)
        wanted[list(letters + letters.upper())] = True
        return wanted[self.letters]

    def selected(self, chosen: Mask) -> bytes:
        return self.text if chosen.all() else self._bytes[np.repeat(chosen, self._lengths)].tobytes()

    def words(self, line: int) -> list[str]:
        return self.text[self._ends[line] - self._lengths[line] : self._ends[line]].decode("latin-1").split()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = _Lines(b"", 1)
        self._kind: str | None = None
        self._supply: Floats = np.zeros(0)
        self._has_supply: Mask = np.zeros(0, np.bool_)
        self._columns: dict[str, NDArray[np.generic]] = {}
        self._promised = self._arcs = 0
        self._unlimited: float | None = None
        """The capacity that stands for none, in a .min file that fcnf wrote."""

    def take(self, block: bytes) -> None:
        first_number = self._lines.first_number + len(self._lines.letters)
        lines = self._lines = _Lines(block, first_number)
        if first_number == 1:
            self._require_known_version(block)
            if mark := re.match(rb"c fcnf format 1\nc fcnf unlimited ([0-9]{1,300})\n", block):
                self._unlimited = float(mark[1])
        if (strange := ~lines.beginning(b"cpna\n")).any():
            line = int(strange.argmax())
            raise self._error(line, f"a line must begin with c, p, n or a, not {''.join(lines.words(line)[:1])[:20]!r}")
        nodes, arcs, problems = lines.beginning(b"n"), lines.beginning(b"a"), lines.beginning(b"p")
        if self._kind is None and (data := nodes | arcs).any() and not problems[: data.argmax()].any():
            raise self._error(int(data.argmax()), "the line 'p fcnf NODES ARCS' must come before nodes and arcs")
        for line in np.flatnonzero(problems)[:2].tolist():
            self._take_problem(line)
        if nodes.any():
            self._take_nodes(nodes)
        if arcs.any():
            self._take_arcs(arcs)

    def network(self) -> Network:
        if self._kind is None:
            raise InputError(f"{self._path}: there is no line 'p fcnf NODES ARCS'")
        if self._arcs < self._promised:
            raise InputError(f"{self._path}: the p line promises {self._promised} arcs, but there are {self._arcs}")
        return Network(sealed(self._supply), **{field: sealed(column) for field, column in self._columns.items()})

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._lines.first_number + line}: {cause}")

    def _require_known_version(self, block: bytes) -> None:
        if (mark := re.match(rb"c fcnf format (\d{1,9})\n", block)) and int(mark[1]) > VERSION:
            raise self._error(0, f"format {int(mark[1])} needs a newer fcnf; this one reads format {VERSION}")

    def _take_problem(self, line: int) -> None:
        if self._kind is not None:
            raise self._error(line, "there is already a p line")
        problem = re.fullmatch(r"p (fcnf|min) ([0-9]{1,30}) ([0-9]{1,30})", " ".join(self._lines.words(line)).lower())
        if problem is None:
            raise self._error(line, "expected 'p fcnf NODES ARCS' or 'p min NODES ARCS'")
        self._kind, nodes, self._promised = problem[1], int(problem[2]), int(problem[3])
        for count, most, name in ((nodes, MOST_NODES, "nodes"), (self._promised, MOST_ARCS, "arcs")):
            if count > most:
                raise self._error(line, f"{count:,} {name} are more than the limit of {most:,}")
        # Zeros take no memory until they are written to, so a false promise costs nothing.
        self._supply, self._has_supply = np.zeros(nodes), np.zeros(nodes, np.bool_)
        for field in _ARC_FIELDS[problem[1]]:
            self._columns[field] = np.zeros(self._promised, np.int32 if field in _NODE_NUMBERS else np.float64)

    def _take_nodes(self, chosen: Mask) -> None:
        columns = self._parse(chosen, "n", _NODE_FIELDS)
        nodes = columns["node"].astype(np.intp)
        repeated = np.ones(len(nodes), np.bool_)
        repeated[np.unique(nodes, return_index=True)[1]] = False
        self._refuse(chosen, repeated | self._has_supply[nodes], "this node already has a supply")
        self._refuse(chosen, ~np.isfinite(columns["supply"]), "the supply is not a finite number")
        self._supply[nodes], self._has_supply[nodes] = columns["supply"], True

    def _take_arcs(self, chosen: Mask) -> None:
        columns = self._parse(chosen, "a", tuple(self._columns))
        count = len(columns["tail"])
        if self._unlimited is not None:
            columns["capacity"][columns["capacity"] == self._unlimited] = np.inf
        surplus = np.arange(count) >= self._promised - self._arcs
        self._refuse(chosen, surplus, f"the p line promises only {self._promised} arcs")
        try:  # the core's rules for an arc's numbers, applied while the line numbers are at hand
            no_ends = np.zeros(count, np.int32)
            Network([0.0], **(columns | {"tail": no_ends, "head": no_ends}))
        except NetworkError as error:
            raise self._error(int(np.flatnonzero(chosen)[error.arc or 0]), error.cause) from None
        for field, values in columns.items():
            if values.any():
                self._columns[field][self._arcs : self._arcs + count] = values
        self._arcs += count

    def _refuse(self, chosen: Mask, faulty: Mask, cause: str) -> None:
        if faulty.any():
            raise self._error(int(np.flatnonzero(chosen)[faulty.argmax()]), cause)

    def _parse(self, chosen: Mask, letter: str, fields: tuple[str, ...]) -> dict[str, Floats]:
        """Node numbers come back counted from 0."""
        rows = _parse_quickly(self._lines.selected(chosen), letter.encode(), len(fields))
        if rows is None:
            rows = np.array([self._parse_line(line, letter, fields) for line in np.flatnonzero(chosen).tolist()])
        columns, nodes = dict(zip(fields, rows.T.copy(), strict=True)), len(self._supply)
        for numbers in (columns[field] for field in fields if field in _NODE_NUMBERS):
            unknown = (numbers != np.floor(numbers)) | (numbers < 1) | (numbers > nodes)
            cause = f"there is no node {numbers[unknown.argmax()]:.15g}: nodes count from 1 to {nodes}"
            self._refuse(chosen, unknown, cause)
            numbers -= 1
        return columns

    def _parse_line(self, line: int, letter: str, fields: tuple[str, ...]) -> list[float]:
        first, *words = self._lines.words(line)
        if len(words) != len(fields) or first.lower() != letter:
            found = f"{len(words)} values" if first.lower() == letter else repr(first[:30])
            raise self._error(line, f"expected '{letter} {' '.join(fields).upper()}', but found {found}")
        for field, word in zip(fields, words, strict=True):
            if not _NUMBER.fullmatch(word):
                raise self._error(line, f"the {field.replace('_', ' ')} {word[:30]!r} is not a number")
        return list(map(float, words))
