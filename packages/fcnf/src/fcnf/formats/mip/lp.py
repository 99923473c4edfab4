"""LP files, in CPLEX's dialect and as Gurobi, Xpress, HiGHS, SCIP, GLPK, PuLP and Pyomo write it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fcnf.errors import InputError, note, suggestion
from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Draft, Program, Row, Variable, limit

_COMMENT = re.compile(r"\\\*[^\\]*?\*\\|\\.*")
_LETTER = r"[^\s+\-*^<>=:\[\]]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<label>{_LETTER}(?:{_LETTER}|\[[^\[\]]*\])*\s*:)"
    rf"|(?P<name>{_LETTER}(?:{_LETTER}|\[[^\[\]]*\])*)"
    r"|(?P<other>->|<->)|(?P<sign>[+-])|(?P<comparison>[<>]=?|=[<>=]?)|(?P<mark>\S)"
)
_HEADINGS = {
    "ranked": r"(?:max|min)\w*\s+multi-objectives?",
    "maximise": r"max(?:imi[sz]e|imum)?",
    "minimise": r"min(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|st\.?|s\.t\.?|lazy\s+constraints|user\s+cuts",
    "bounds": r"bounds?",
    "general": r"gen(?:eral)?\s*con(?:s|straints?)|pwl(?:obj)?",
    "integers": r"gen(?:erals?)?|integers?",
    "binaries": r"bin(?:ary|aries)?",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "end": r"end",
}
_HEADING = re.compile(rf"(?i)\s*(?:{'|'.join(f'(?P<{name}>{words})' for name, words in _HEADINGS.items())})(?=[\s:]|$)")
_OTHER_MODELS = {
    "ranked": "it ranks several objectives",
    "general": "it has general constraints or piecewise linear costs",
    "semi": "it has a semi-continuous variable",
    "sos": "it has special ordered sets",
}
_SIDES = {"<": ("upper",), ">": ("lower",), "=": ("lower", "upper")}
_MIRRORED = {"<": ">", ">": "<", "=": "="}


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


@dataclass
class _Sum:
    terms: dict[str, float] = field(default_factory=dict)
    constant: float = 0.0


def read_lp(source: str, text: str) -> Program:
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text.rstrip("\x1a"))
    if re.search(r"(?im)^\s*(max|min)[a-z]*\s*:[^:;]*;[ \t]*(//.*)?$", text):
        raise InputError(f"{source}: is in lp_solve's dialect, which cannot be read; save it as MPS or as CPLEX LP")
    return _Reader(source, text).read()


def _tokens(text: str) -> Iterator[_Token]:
    """A heading begins its line. There it is still a name, such as `gen`, if what is around it makes it one."""
    last, number = "start", 0
    for number, line in enumerate(paced(text.split("\n")), 1):
        start = 0
        if last not in ("sign", "comparison", "label") and (heading := _HEADING.match(line)):
            rest = line[heading.end() :].strip()
            if last == "start" or not re.match(r"(?i)[-+<>=]|:.|free$", rest):
                yield _Token(last := "heading", str(heading.lastgroup), number)
                start = line.index(":") + 1 if rest.startswith(":") else heading.end()
        for found in _TOKEN.finditer(line, start):
            yield _Token(kind := str(found.lastgroup), found[0], number)
            last = "objective" if (kind, last) == ("label", "heading") else kind  # which may be empty
    yield _Token("heading", "nothing", number)


class _Reader:
    def __init__(self, source: str, text: str) -> None:
        self._draft, self._tokens = Draft(source), _tokens(text)
        self._next = next(self._tokens)
        self._row_names: set[str] = set()
        self._declared: set[str] = set()
        self._unused: dict[str, int] = {}
        """The line of each name that only a bound or a list of integers has."""

    def read(self) -> Program:
        draft = self._draft
        if (first := self._take())[:2] == ("heading", "ranked"):
            raise draft.misfit(_OTHER_MODELS["ranked"])
        if first[:2] not in (("heading", "maximise"), ("heading", "minimise")):
            raise draft.error("cannot be read as an LP file: it must begin with minimize or maximize")
        draft.maximises = first.text == "maximise"
        self._take_objective()
        while (section := self._take().text) not in ("end", "nothing"):
            if section in ("maximise", "minimise"):
                raise draft.misfit("it has a second objective")
            while self._next.kind != "heading":
                self._take_statement(section)
        if section == "nothing":
            note(f"{draft.source}: has no line 'end', so it may have been cut short")
        elif self._next[:2] != ("heading", "nothing"):
            raise self._unexpected("nothing after 'end'")
        self._check_unused()
        return draft.program()

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, self._next)
        self._draft.line = token.line
        return token

    def _unexpected(self, wanted: str) -> InputError:
        token = self._next
        if token.kind == "heading":
            return self._draft.error(f"expected {wanted}, but the section ends")
        self._take()
        if token.text in ("[", "^", "*"):
            return self._draft.misfit("it has quadratic terms")
        if token.kind == "other":
            return self._draft.misfit("it has indicator constraints")
        return self._draft.error(f"expected {wanted}, but found {token.text[:30]!r}")

    def _take_objective(self) -> None:
        if self._next.kind == "label":
            self._take()
        objective = _Sum() if self._next.kind == "heading" else self._sum()
        if self._next.kind == "label":
            raise self._unexpected("one objective, and then 'subject to'")
        if self._next.kind != "heading":
            raise self._unexpected("+, - or 'subject to'")
        if not math.isfinite(objective.constant):
            raise self._draft.error("the constant of the objective is not a finite number")
        self._draft.constant = objective.constant
        for name, cost in objective.terms.items():
            self._draft.variable(name).cost = cost

    def _take_statement(self, section: str) -> None:
        if section == "rows":
            self._take_row()
        elif section == "bounds":
            self._take_bound()
        elif section in _OTHER_MODELS:
            self._take()
            raise self._draft.misfit(_OTHER_MODELS[section])
        elif self._next.kind != "name":
            raise self._unexpected("the name of a variable")
        else:
            variable = self._declare(self._take().text)
            variable.is_integer = True
            if section == "binaries":
                lower, upper = variable.bounds.get("lower", 0.0), variable.bounds.get("upper", 1.0)
                variable.bounds, variable.usual = {"lower": lower} if lower > 0 else {}, (0.0, 1.0)
                variable.bounds |= {"upper": upper} if upper < 1 else {}

    def _take_row(self) -> None:
        draft = self._draft
        name = self._take().text[:-1].strip() if self._next.kind == "label" else f"row {len(draft.rows) + 1}"
        if name in self._row_names:
            raise draft.error(f"there is already a row {name!r}")
        self._row_names.add(name)
        terms, sides = self._limited(_Sum() if self._next.kind == "comparison" else self._sum())
        entries = [(draft.variable(variable).position, value) for variable, value in terms.items()]
        lower, upper = limit(sides.get("lower", -math.inf)), limit(sides.get("upper", math.inf))
        draft.rows.append(Row(name, lower, upper, sorted(entry for entry in entries if entry[1])))

    def _take_bound(self) -> None:
        left = self._sum()
        is_free = self._next.text.lower() == "free"
        terms, sides = (left.terms, {}) if is_free else self._limited(left)
        if list(terms.values()) != [1]:
            raise self._draft.error("a bound is on one variable, as in 0 <= x <= 5")
        variable = self._declare(name := next(iter(terms)))
        if is_free:
            self._take()
            variable.usual = (-math.inf, math.inf)
        for side, value in sides.items():
            self._draft.bound(name, side, value)

    def _limited(self, left: _Sum) -> tuple[dict[str, float], dict[str, float]]:
        """The rest of a comparison or a range, as terms and their limits. Either side may have terms and a constant."""
        comparison = self._comparison()
        right = self._sum(within_line=bool(left.terms))
        if right.terms and not left.terms:
            left, right, comparison = right, left, _MIRRORED[comparison]
        elif self._next.kind == "comparison":
            raise self._unexpected("a range such as 1 <= x + y <= 5, or a new line")
        sides = dict.fromkeys(_SIDES[comparison], right.constant - left.constant)
        if self._next.kind == "comparison":
            if comparison == "=" or (second := self._comparison()) != _MIRRORED[comparison]:
                raise self._draft.error("a range has <= twice, or >= twice")
            if (far := self._sum(within_line=True)).terms:
                raise self._draft.error("a range has its variables in the middle")
            sides |= dict.fromkeys(_SIDES[second], far.constant - left.constant)
        if any(map(math.isnan, sides.values())):
            raise self._draft.error("the constants do not add up to a number")
        for name, value in right.terms.items():
            left.terms[name] = left.terms.get(name, 0.0) - value
        return left.terms, sides

    def _comparison(self) -> str:
        if self._next.kind != "comparison":
            raise self._unexpected("+, -, <=, >= or =")
        return self._take().text.strip("=") or "="

    def _sum(self, within_line: bool = False) -> _Sum:
        """Nothing but the end of a line tells a right-hand side from the start of a row with no name."""

        def comes(kind: str) -> bool:
            return self._next.kind == kind and not (within_line and self._next.line > self._draft.line)

        total = _Sum()
        while True:
            factor = 1.0
            while self._next.kind == "sign":
                factor *= -1 if self._take().text == "-" else 1
            if self._next.kind not in ("number", "name"):
                raise self._unexpected("a number or a variable")
            token = self._take()
            if token.kind == "number":
                factor *= float(token.text)
                if self._next.text == "*":
                    self._take()
                    if not comes("name"):
                        raise self._draft.error("expected a variable after *")
                token = self._take() if comes("name") else token
            if token.kind == "number":
                total.constant += factor
            elif token.text.lower() in ("inf", "infinity"):
                total.constant += factor * math.inf
            elif math.isfinite(factor):
                total.terms[token.text] = total.terms.get(token.text, 0.0) + factor
            else:
                raise self._draft.error(f"the coefficient of {token.text} is not a finite number")
            if not comes("sign"):
                return total

    def _declare(self, name: str) -> Variable:
        if name not in self._draft.variables:
            self._unused[name] = self._draft.line
        self._declared.add(name)
        return self._draft.variable(name)

    def _check_unused(self) -> None:
        """Programs do declare variables that they never use, so only one that is like a name left out is an error."""
        draft = self._draft
        in_rows = {position for row in draft.rows for position, _ in row.entries} if self._unused else set()
        undeclared = [name for name in draft.variables if name not in self._declared][:10_000]
        unused = [name for name in self._unused if draft.variables[name].position not in in_rows]
        for name in unused[:20]:
            if hint := suggestion(name, (other for other in undeclared if _digits(other) == _digits(name))):
                draft.line = self._unused[name]
                raise draft.error(f"{name!r} is in no row, and not in the objective{hint}")
        if unused:
            place = f"{draft.source}, line {self._unused[unused[0]]}"
            note(f"{place}: {unused[0]!r} is in no row, and not in the objective, so it plays no part")


def _digits(name: str) -> list[str]:
    """Names that differ in these are different members of one family."""
    return re.findall("[0-9]+", name)
