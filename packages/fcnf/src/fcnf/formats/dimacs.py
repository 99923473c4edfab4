"""`.fcnf` and `.min` files: DIMACS min-cost flow, with and without a column of fixed costs.

NumPy parses a block of lines at a time. Only a block that it refuses is looked at line by line, to name the fault.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import orjson
from numpy.typing import NDArray

from fcnf.errors import InputError
from fcnf.formats.encoding import utf8_blocks
from fcnf.formats.files import MOST_ARCS, MOST_NODES, replacing
from fcnf.formats.suffixes import suffix_of
from fcnf_core import Floats, Mask, Network, NetworkError

VERSION = 1

_NODE_FIELDS = ("node", "supply")
_ARC_FIELDS = {
    "min": ("tail", "head", "min_flow", "capacity", "unit_cost"),
    "fcnf": ("tail", "head", "min_flow", "capacity", "unit_cost", "fixed_cost"),
}
_NODE_NUMBERS = ("node", "tail", "head")
_LONGEST_LINE = 2**20
_ROWS_PER_WRITE = 2**15


def read_dimacs(path: Path) -> Network:
    reader = _Reader(path)
    for block in _whole_lines(path):
        reader.take(block)
    return reader.network()


def write_dimacs(network: Network, path: Path) -> None:
    kind = "min" if suffix_of(path) == ".min" else "fcnf"
    if kind == "min" and network.fixed_cost.any():
        raise InputError(f"{path}: a .min file cannot hold fixed costs; write a .fcnf file")
    with replacing(path) as file:
        file.write(f"c fcnf format {VERSION}\np {kind} {network.nodes} {network.arcs}\n".encode())
        nodes = np.flatnonzero(network.supply)
        _write_lines(file, b"n", [nodes, network.supply[nodes]], 1)
        _write_lines(file, b"a", [getattr(network, field) for field in _ARC_FIELDS[kind]], 2)


def _write_lines(file: IO[bytes], letter: bytes, columns: list[NDArray[np.generic]], node_columns: int) -> None:
    """orjson prints the shortest digits that read back exactly, far faster than Python does."""
    for first in range(0, len(columns[0]), _ROWS_PER_WRITE):
        rows = np.stack([column[first : first + _ROWS_PER_WRITE] for column in columns], axis=1, dtype=np.float64)
        rows[:, :node_columns] += 1
        text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2] + b"\n"
        text = text.replace(b"],[", b"\n" + letter + b" ").replace(b".0,", b",").replace(b".0\n", b"\n")
        file.write(letter + b" " + text.replace(b",", b" ").replace(b"null", b"inf"))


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
            yield re.sub(rb"\r+\n|\r", b"\n", block) if b"\r" in block else block
    if rest := rest.rstrip(b"\r\x1a"):
        yield rest + b"\n"


class _Lines:
    """A block of lines, with the letter that each begins with."""

    def __init__(self, text: bytes, first_number: int) -> None:
        self.text, self.first_number = text, first_number
        self._bytes = np.frombuffer(text, np.uint8)
        self._ends = np.flatnonzero(self._bytes == ord("\n")) + 1
        self._lengths = np.diff(self._ends, prepend=0)
        self.letters = self._bytes[self._ends - self._lengths].copy()

    def beginning(self, letters: bytes) -> Mask:
        return np.isin(self.letters, list(letters + letters.upper()))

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

    def take(self, block: bytes) -> None:
        first_number = self._lines.first_number + len(self._lines.letters)
        lines = self._lines = _Lines(block, first_number)
        if lines.beginning(b" \t\xc2").any():
            block = re.sub(rb"(?m)^[ \t]+", b"", block.replace("\N{NO-BREAK SPACE}".encode(), b" "))
            lines = self._lines = _Lines(block, first_number)
        if first_number == 1:
            self._require_known_version(block)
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
        return Network(self._supply, **self._columns)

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

    def _parse(self, chosen: Mask, letter: str, fields: tuple[str, ...]) -> dict[str, NDArray[np.generic]]:
        layout = [("letter", "S2"), *((field, "i8" if field in _NODE_NUMBERS else "f8") for field in fields)]
        try:
            text = io.StringIO(self._lines.selected(chosen).decode(errors="replace"))
            rows = np.loadtxt(text, np.dtype(layout), comments=None, ndmin=1)
        except ValueError:
            raise self._first_fault(chosen, letter, fields) from None
        self._refuse(
            chosen, ~np.isin(rows["letter"], [letter.encode(), letter.upper().encode()]), _form(letter, fields)
        )
        columns = {field: rows[field] - 1 if field in _NODE_NUMBERS else rows[field] for field in fields}
        nodes = len(self._supply)
        for field in (field for field in fields if field in _NODE_NUMBERS):
            outside = (columns[field] < 0) | (columns[field] >= nodes)
            number = columns[field][outside.argmax()] + 1
            self._refuse(chosen, outside, f"there is no node {number}: nodes count from 1 to {nodes}")
        return columns

    def _first_fault(self, chosen: Mask, letter: str, fields: tuple[str, ...]) -> InputError:
        lines = np.flatnonzero(chosen).tolist()
        for line in lines:
            words = self._lines.words(line)
            if len(words) != len(fields) + 1 or words[0].lower() != letter:
                return self._error(line, f"{_form(letter, fields)}, but found {len(words) - 1} values")
            for field, word in zip(fields, words[1:], strict=True):
                if field in _NODE_NUMBERS and not re.fullmatch(r"[+-]?[0-9]{1,18}", word):
                    return self._error(line, f"the {field} {word[:30]!r} is not a node number")
                if not re.fullmatch(r"(?i)[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)", word):
                    return self._error(line, f"the {field.replace('_', ' ')} {word[:30]!r} is not a number")
        return self._error(lines[0], "this line or a later one holds characters that are not plain text")


def _form(letter: str, fields: tuple[str, ...]) -> str:
    return f"expected '{letter} {' '.join(fields).upper()}'"
