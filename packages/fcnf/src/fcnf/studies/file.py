"""Reading a study file, and saying which key is at fault."""

import os
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from fcnf.building.recipe import file_and_layer
from fcnf.errors import InputError, InputWarning, suggestion
from fcnf.formats.encoding import read_text
from fcnf.formats.files import PathLike
from fcnf.formats.suffixes import GEOJSON, nodes_file_of, suffix_of
from fcnf.studies.terms import VERSION, Routes, Section, Terms
from fcnf_core.problem.diversity import FORMULAS

SECTIONS: dict[str, type[Section]] = {
    name: field.annotation
    for name, field in Terms.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Section)
}
_CAUSES = {
    "greater_than_equal": "must be zero or more",
    "greater_than": "must be above zero",
    "less_than_equal": "may be at most {le:g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number, without quotes or units",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be a name in quotes",
    "literal_error": "must be {expected}",
    "model_type": "must be a section of keys",
}
_HINTS = {
    r"[=\s]-?\d+(?:[.,' ]\d+)*[,' ]\d": "write a number with a decimal point, and with no mark or _ between thousands",
    r"\\": "write a path with / or in 'single quotes'",
    r"[“”„‘’]": 'write "straight" quotes',
    r"=\s*[^\s\"'\d]|%": 'text goes in "quotes", and so does a percentage; yes and no are true and false',
    r"=\s*\d.*[^\d\s]": "write a number without its unit",
}
"""What is likely to be wrong with a line that is no TOML, by what it holds."""


@dataclass(frozen=True, eq=False)
class StudyFile:
    """The keys of a study as they were given."""

    place: str
    """What messages call it."""
    path: Path | None
    keys: Mapping[str, Any]

    @classmethod
    def of(cls, given: PathLike | Mapping[str, Any]) -> "StudyFile":
        if isinstance(given, Mapping):
            return cls("the study", None, given)
        if not isinstance(given, str | os.PathLike):
            raise InputError(
                f"a study is the path of a file, or a mapping of its sections, not a {type(given).__name__}"
            )
        text = read_text(path := Path(given)).replace("\N{NO-BREAK SPACE}", " ")  # which comes with pasted text
        try:
            return cls(str(path), path, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: is not TOML: {error}{_hint(text, str(error))}") from None

    @cached_property
    def terms(self) -> Terms:
        if isinstance(version := self.keys.get("version"), int) and version != VERSION:
            raise InputError(f"{self.place}: its version is {version!r}, and this fcnf reads version {VERSION}")
        try:
            terms = Terms.model_validate({name: _plain(value) for name, value in self.keys.items()})
        except ValidationError as error:
            # A misspelt key is also a missing one, and the misspelling says more.
            raise self._error_for(min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")) from None
        for key, cause in _clashes(terms):
            raise self.error(key, cause)
        return terms

    def with_value(self, key: str, value: object) -> "StudyFile":
        """Returns the study with another value for a key such as `customers.price`. Messages then say so."""
        section, _, name = key.partition(".")
        if section not in SECTIONS or name not in SECTIONS[section].model_fields:
            known = [f"{section}.{name}" for section, kind in SECTIONS.items() for name in kind.model_fields]
            hint = suggestion(key, known) or "; name a section and one of its keys, such as customers.price"
            raise InputError(f"there is no key {key!r} to vary{hint}")
        keys = {**self.keys, section: {**self.keys.get(section, {}), name: value}}
        return replace(self, place=f"{self.place} with {key}={value}", keys=keys)

    def value_of(self, key: str) -> Any:
        section, _, name = key.partition(".")
        return getattr(getattr(self.terms, section), name)

    def following(self, plan: PathLike | None) -> "StudyFile":
        """Returns the study as the phase after this plan, if one is given. Its path is not relative to the file."""
        if not isinstance(plan, str | os.PathLike | None):
            raise InputError(f"after must be the path of a plan, not a {type(plan).__name__}")
        return self if plan is None else replace(self, keys={**self.keys, "after": Path(plan).absolute()})

    def located(self, given: Any) -> Any:
        """Makes a path relative to the file. A data frame or the name of a formula stays as it is."""
        if not isinstance(given, str | os.PathLike) or str(given).strip().casefold() in FORMULAS:
            return given
        path = Path(os.path.expanduser(given))  # noqa: PTH111 (the method of Path fails on a name such as ~data)
        return str(path if self.path is None else self.path.parent / path)

    @cached_property
    def inputs(self) -> list[Path]:
        """All the files that the study reads."""
        terms = self.terms
        layers = (terms.routes.file, terms.customers.file, terms.sources.file)
        given = map(self.located, (*layers, terms.pipes.sizes, terms.pipes.diversity, terms.after))
        files = [file_and_layer(each)[0] for each in given if isinstance(each, str)]
        if isinstance(plan := self.located(terms.after), str) and suffix_of(Path(plan)) in GEOJSON:
            files.append(nodes_file_of(Path(plan)))
        return [*filter(None, [self.path]), *files]

    def without_folders(self, text: str) -> str:
        """Shortens the paths of the inputs to their names, for a reader who does not have the files."""
        for path in self.inputs:
            text = text.replace(str(path), path.name)
        return text

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {key}: {cause}")

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        """Puts the key before any error, which then names the keys that stand for the options of `fcnf build`."""
        try:
            yield
        except InputError as error:
            raise self.error(key, in_keys(str(error))) from None

    def _error_for(self, fault: Any) -> InputError:
        path, kind = [str(part) for part in fault["loc"][:2]], fault["type"]
        if kind == "extra_forbidden":
            return self.error(".".join(path), _unknown(*path))
        if kind == "missing":
            return self.error(".".join(path), "is missing" if path[1:] else f"the section [{path[0]}] is missing")
        if kind == "value_error":
            return self.error(".".join(path), str(fault["ctx"]["error"]))
        cause = _CAUSES[kind].format(**fault.get("ctx", {})) if kind in _CAUSES else fault["msg"]
        return self.error(".".join(path), f"{cause}, not {fault['input']!r:.60}")


def in_keys(message: str) -> str:
    """Names the keys of `[routes]` where a message of `fcnf build` names its options."""

    def as_key(found: re.Match[str]) -> str:
        if (name := found[1].replace("-", "_")) not in Routes.model_fields:
            return found[0]
        return f"routes.{name}" + (f' = "{found[2]}"' if found[2] else "")

    return re.sub(r"--([a-z-]+)(?: (EPSG:\d+|comma|point|none|\S+$))?", as_key, message)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gives a list that holds the notes made within, once the block ends. Other warnings pass on."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield notes
    for each in caught:
        if each.category is not InputWarning:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif (text := in_keys(str(each.message))) not in notes:
            notes.append(text)


def _plain(value: Any) -> Any:
    """Makes Python's own numbers of NumPy's, and a dict of any mapping."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return value.item() if isinstance(value, np.generic) else value


def _hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1 if found else -1].partition("#")[0]
    return next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")


def _unknown(*path: str) -> str:
    *section, name = path
    known = list((SECTIONS[section[0]] if section else Terms).model_fields)
    if homes := [f"[{home}]" for home, kind in SECTIONS.items() if name in kind.model_fields]:
        return f"there is no such key here; it belongs in {' or '.join(homes)}"
    if section and name in Terms.model_fields and name not in SECTIONS:
        return "there is no such key here; it belongs above the first section"
    starting = [key for key in known if key.startswith(name.casefold()) or name.casefold().startswith(key)]
    hint = suggestion(name, known) or "".join(f"; did you mean {key!r}?" for key in starting[:1])
    return f"there is no such {'key' if section else 'section'}" + (hint or f"; there are {', '.join(known)}")


def _clashes(terms: Terms) -> Iterator[tuple[str, str]]:
    """The keys that need another, or exclude one, each with the cause."""
    pipes = terms.pipes
    if (pipes.sizes is None) == (pipes.capex_per_m is None):
        yield "pipes", "give either a table with the key sizes, or one price with capex_per_m"
    if pipes.sizes is not None and pipes.loss_w_per_m is not None:
        yield "pipes.loss_w_per_m", "with a table of sizes, losses go in its column loss_w_per_m"
    for key, price in (("customers.price", terms.customers.price), ("sources.price", terms.sources.price)):
        if price is not None and not terms.has_energy:
            yield key, "is the price of a unit of energy, so [customers] needs energy or full_load_hours"
