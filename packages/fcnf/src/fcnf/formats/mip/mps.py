"""MPS files, free and fixed. A solver's reader passes over what it does not understand, and this one refuses it."""

import math
import re
from collections.abc import Callable, Iterator

from fcnf.errors import InputError, note, suggestion
from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Draft, Program, Row, limit

MARK = "* fcnf format 1\n"
"""The first line of a file that fcnf wrote."""

_FIXED_FIELDS = tuple(map(slice, (1, 4, 14, 24, 39, 49), (3, 12, 22, 36, 47, 61)))
_FIXED_GAPS = (3, 12, 13, 22, 23, 36, 37, 38, 47, 48)
_SENSE = r"(max|min)(?:imi[sz]e|imi[sz]ation|imum)?"
# MPS has no standard way to say maximise, so PuLP and others put it in a comment.
_SENSE_IN_COMMENT = re.compile(rf"(?i)\*+\s*(?:obj(?:ective)?[ _]?)?(?:sense?|direction)\s*[:=]?\s*{_SENSE}\b")
_ONE_VALUE = ("OBJSENSE", "OBJSENS", "OBJNAME")
_TABLES = ("COLUMNS", "RHS", "RANGES", "BOUNDS")
_OTHER_MODELS = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), "its objective is quadratic"),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "it has quadratic constraints"),
    **dict.fromkeys(("SOS", "SETS"), "it has special ordered sets"),
    "INDICATORS": "it has indicator constraints",
    "GENCONS": "it has general constraints",
    "PWLOBJ": "its objective is piecewise linear",
}
_SIDES = {"UP": ("upper",), "UI": ("upper",), "LO": ("lower",), "LI": ("lower",), "FX": ("lower", "upper")}
_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


def read_mps(source: str, text: str) -> Program:
    """If the file is neither free nor fixed MPS, the fault is that of the way which reads further."""
    free, fixed = Draft(source), Draft(source)
    try:
        return _Reader(free, is_fixed=False).read(text)
    except InputError as error:
        if not _has_names_with_spaces(text):
            raise
        try:
            return _Reader(fixed, is_fixed=True).read(text)
        except InputError as other:
            raise (other if fixed.line > free.line else error) from None


def _fixed_fields(line: str) -> list[str]:
    return [word for place in _FIXED_FIELDS if (word := line[place].strip())]


def _has_names_with_spaces(text: str) -> bool:
    lines = [line for line in text.split("\n") if line.startswith(" ")]
    is_fixed = not any(line[gap : gap + 1].strip() for line in paced(lines) for gap in _FIXED_GAPS)
    return is_fixed and any(" " in word for line in paced(lines) for word in _fixed_fields(line))


class _Reader:
    def __init__(self, draft: Draft, is_fixed: bool) -> None:
        self._draft, self._is_fixed = draft, is_fixed
        self._sections: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._take_stray,
            "OBJSENSE": self._take_sense,
            "OBJSENS": self._take_sense,
            "OBJNAME": self._take_objective_name,
            "ROWS": self._take_row,
            "LAZYCONS": self._take_row,
            "USERCUTS": self._take_row,
            "COLUMNS": self._take_column,
            "RHS": self._take_side,
            "RANGES": self._take_side,
            "BOUNDS": self._take_bound,
            "ENDATA": self._take_stray,
        }
        self._section = "NAME"
        self._has_ended = self._in_integers = False
        self._kinds: dict[str, str] = {}
        self._entries: dict[str, dict[int, float]] = {}
        self._sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._set_names: dict[str, str] = {}
        self._objective: str | None = None
        self._sense: str | None = None
        self._hint_of_maximum: int | None = None

    def read(self, text: str) -> Program:
        draft = self._draft
        for draft.line, line in enumerate(paced(text.rstrip("\x1a").split("\n")), 1):
            if line.lstrip().startswith("*"):
                self._take_comment(line.strip())
            elif line.strip():
                self._take_line(line)
        if self._kinds and not self._has_ended:
            raise InputError(f"{draft.source}: has no line ENDATA, so it may have been cut short")
        if self._sense is None and self._hint_of_maximum is not None:
            note(
                f"{draft.source}, line {self._hint_of_maximum}: a comment speaks of maximising, but the objective "
                "is minimised; to maximise it, add a line OBJSENSE MAX"
            )
        draft.maximises = self._sense == "max"
        self._set_objective()
        draft.rows = [self._row(name, kind) for name, kind in self._kinds.items() if kind != "N"]
        return draft.program(is_ours=text.startswith(MARK))

    def _take_comment(self, line: str) -> None:
        if stated := _SENSE_IN_COMMENT.match(line):
            self._take_sense([stated[1]])
        elif self._hint_of_maximum is None and re.search(r"(?i)maximi[sz]|^\*\s*max\W*$", line):
            self._hint_of_maximum = self._draft.line

    def _take_line(self, line: str) -> None:
        """In free MPS, data may begin in the first column and a heading may not, so the words tell them apart."""
        first, *rest = words = line.split()
        if len(rest) > 1 and self._section in _TABLES and not self._is_fixed:  # as nearly all lines are
            self._sections[self._section](words)
            return
        heading, at_margin = first.upper(), not line[0].isspace()
        is_other_model = heading in _OTHER_MODELS and len(rest) < 2 and (at_margin or not rest)
        if is_other_model or (heading == "NAME" and self._section in ("NAME", *_ONE_VALUE)):
            self._section = heading
        elif heading in _ONE_VALUE and len(rest) == 1:
            self._section = heading
            self._sections[heading](rest)
        elif heading in self._sections and not rest:
            self._section, self._has_ended = heading, self._has_ended or heading == "ENDATA"
        elif self._section in _OTHER_MODELS:
            raise self._draft.misfit(_OTHER_MODELS[self._section])
        elif at_margin and not rest and self._section not in (*_ONE_VALUE, "NAME"):
            raise self._draft.error(f"{first[:30]!r} is not a section of MPS{suggestion(first, self._sections)}")
        else:
            self._sections[self._section](_fixed_fields(line) if self._is_fixed and not at_margin else words)

    def _take_stray(self, words: list[str]) -> None:
        place = "after ENDATA" if self._section == "ENDATA" else "before ROWS"
        raise self._draft.error(f"cannot be read as an MPS file: {' '.join(words)[:40]!r} stands {place}")

    def _take_sense(self, words: list[str]) -> None:
        if (stated := re.fullmatch(_SENSE, " ".join(words).lower())) is None:
            raise self._draft.error(f"OBJSENSE must be MAX or MIN, not {' '.join(words)[:30]!r}")
        if self._sense not in (None, stated[1]):
            raise self._draft.error("the file says both to maximise and to minimise; keep one")
        self._sense = stated[1]

    def _take_objective_name(self, words: list[str]) -> None:
        if self._objective is not None:
            raise self._draft.error("OBJNAME names more than one row")
        self._objective = " ".join(words)

    def _take_row(self, words: list[str]) -> None:
        words = _uncommented(words, 2)
        if len(words) == 6 and words[0].upper() == "N":
            raise self._draft.misfit("it ranks several objectives")
        if len(words) != 2 or words[0].upper() not in ("N", "E", "L", "G"):
            raise self._draft.error("expected N, E, L or G, and the name of a row")
        if words[1] in self._kinds:
            raise self._draft.error(f"there is already a row {words[1]!r}")
        self._kinds[words[1]], self._entries[words[1]] = words[0].upper(), {}

    def _take_column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].strip("'\"").upper() == "MARKER" and words[1] not in self._kinds:
            if (marker := words[2].strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise self._draft.error(f"a marker must be 'INTORG' or 'INTEND', not {words[2]}")
            self._in_integers = marker == "INTORG"
            return
        name, *pairs = _uncommented(words, 3)
        variable = self._draft.variable(name)
        if self._in_integers:
            variable.is_integer, variable.usual = True, (0.0, 1.0)
        for row, value in self._pairs(pairs, "a column"):
            if not math.isfinite(value):
                raise self._draft.error(f"the coefficient of {name} in row {row!r} is not a finite number")
            if variable.position in self._entries[row]:
                raise self._draft.error(f"{name} already has a coefficient in row {row!r}")
            self._entries[row][variable.position] = value

    def _take_side(self, words: list[str]) -> None:
        words = _uncommented(words, 3)
        if len(words) % 2:
            self._require_one_set(words.pop(0))
        for row, value in self._pairs(words, "the name of a set"):
            if self._sides[self._section].setdefault(row, value) != value:
                raise self._draft.error(f"row {row!r} already has another value in {self._section}")

    def _take_bound(self, words: list[str]) -> None:
        draft, (kind, *rest) = self._draft, _uncommented(words, 4)
        if (kind := kind.upper()) in ("SC", "SI"):
            raise draft.misfit("it has a semi-continuous variable")
        if kind not in (*_SIDES, *_WITHOUT_VALUE):
            raise draft.error(f"{kind[:30]!r} is not a kind of bound")
        # Some programs write a value where none is needed, and some leave out the name of the set.
        is_name_and_value = len(rest) == 2 and rest[0] in draft.variables and re.fullmatch(r"[-+.\deE]+", rest[1])
        has_value = kind in _SIDES or len(rest) == 3 or (is_name_and_value and rest[1] not in draft.variables)
        if len(rest) - bool(has_value) not in (1, 2):
            raise draft.error(f"expected {kind}, the name of a set, a column{' and a value' * (kind in _SIDES)}")
        value, name = self._number(rest.pop()) if has_value else math.nan, rest.pop()
        if rest:
            self._require_one_set(rest[0])
        if name not in draft.variables:
            raise draft.error(f"there is no column {name!r}{suggestion(name, draft.variables)}")
        variable = draft.variables[name]
        variable.is_integer |= kind in ("BV", "LI", "UI")
        if kind == "BV":
            draft.bound(name, "upper", 1.0)
        # An integer between markers is binary only until it is given a bound.
        variable.usual = (-math.inf if kind in ("FR", "MI") else variable.usual[0], math.inf)
        for side in _SIDES.get(kind, ()):
            draft.bound(name, side, value)

    def _require_one_set(self, name: str) -> None:
        """By the standard only the first set counts, but some solvers merge them all."""
        if (first := self._set_names.setdefault(self._section, name)) != name:
            raise self._draft.error(f"{self._section} has several sets, {first!r} and {name!r}; keep one")

    def _pairs(self, words: list[str], leader: str) -> Iterator[tuple[str, float]]:
        if not words or len(words) % 2:
            raise self._draft.error(f"expected {leader}, and then pairs of a row and a value")
        for row, value in zip(words[::2], words[1::2], strict=True):
            if row not in self._kinds:
                raise self._draft.error(f"there is no row {row!r}{suggestion(row, self._kinds)}")
            yield row, self._number(value)

    def _number(self, word: str) -> float:
        try:
            value = float(word.replace("D", "e").replace("d", "e"))  # Fortran's exponent
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in word:
            raise self._draft.error(f"{word[:30]!r} is not a number")
        return value

    def _set_objective(self) -> None:
        draft, free = self._draft, [name for name, kind in self._kinds.items() if kind == "N"]
        if self._objective is not None and self._objective not in free:
            hint = suggestion(self._objective, free)
            raise InputError(f"{draft.source}: OBJNAME is {self._objective!r}, which is not a row of kind N{hint}")
        if not free:
            return
        objective = self._objective or free[0]
        if self._objective is None and (rivals := [name for name in free[1:] if self._entries[name]]):
            raise InputError(
                f"{draft.source}: the rows {objective!r} and {rivals[0]!r} could both be the objective; "
                "name one in a line OBJNAME before ROWS"
            )
        for variable in draft.variables.values():
            variable.cost = self._entries[objective].get(variable.position, 0.0)
        draft.constant = 0.0 - self._sides["RHS"].get(objective, 0.0)
        if not math.isfinite(draft.constant):
            raise InputError(f"{draft.source}: the constant of the objective is not a finite number")

    def _row(self, name: str, kind: str) -> Row:
        side = limit(self._sides["RHS"].get(name, 0.0))
        span = limit(self._sides["RANGES"].get(name, 0.0 if kind == "E" else math.inf))
        is_above = kind == "G" or (kind == "E" and span > 0)
        far = abs(span) if is_above else -abs(span)
        far += side if math.isfinite(far) else 0.0
        entries = sorted(entry for entry in self._entries[name].items() if entry[1])
        return Row(name, side, far, entries) if is_above else Row(name, far, side, entries)


def _uncommented(words: list[str], first: int) -> list[str]:
    """From the word at `first` on, a dollar sign by itself begins a comment."""
    return words[: words.index("$", first)] if "$" in words[first:] else words
