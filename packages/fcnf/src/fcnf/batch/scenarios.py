"""The members of a batch, and the names that they go by."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from fcnf.errors import InputError
from fcnf.formats.files import PathLike
from fcnf.model import Model, Problem
from fcnf_core import Network

Source: TypeAlias = Problem | PathLike | tuple[PathLike, PathLike]
"""A network, a file, or a file of arcs and a file of nodes."""
Sources: TypeAlias = Mapping[str, Source] | Iterable[Source]


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    source: Source

    @property
    def files(self) -> list[Path]:
        return _files_of(self.source)

    def load(self, read: Callable[..., Problem]) -> Problem:
        problem = read(*self.files) if self.files else self.source
        if not isinstance(problem, Model | Network):
            raise InputError(f"expected a Model, a Network, a path or a pair of paths, not {type(problem).__name__}")
        return problem


def scenarios_of(sources: Sources) -> list[Scenario]:
    """A mapping gives its own names. Otherwise a file goes by its name, and anything else by its position from 1."""
    if isinstance(sources, str | os.PathLike) or not isinstance(sources, Iterable):
        raise InputError("a batch takes a list of networks or files, or a mapping from names to them")
    if isinstance(sources, Mapping):
        scenarios = [Scenario(str(name), source) for name, source in sources.items()]
    else:
        scenarios = _named(list(sources))
    seen: dict[str, Scenario] = {}
    for scenario in scenarios:
        # Names become file names, and many file systems ignore case.
        if (twin := seen.setdefault(scenario.name.casefold(), scenario)) is not scenario:
            first, second = (member.files[0] if member.files else repr(member.name) for member in (twin, scenario))
            raise InputError(f"{first} and {second} would both be called {scenario.name!r}; drop or rename one")
    return scenarios


def _named(sources: list[Source]) -> list[Scenario]:
    """Files whose names clash are told apart by their folders and, if that is not enough, by their endings."""
    files = [_files_of(source) for source in sources]
    names = [_stem(paths[0]) if paths else str(position) for position, paths in enumerate(files, 1)]
    for with_ending in (False, True):
        counts = Counter(name.casefold() for name in names)
        clashing = [index for index, name in enumerate(names) if counts[name.casefold()] > 1 and files[index]]
        paths = [Path(os.path.abspath(files[index][0])) for index in clashing]  # noqa: PTH100 (links keep their names)
        levels = zip(*(path.parent.parts for path in paths), strict=False)
        shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
        for index, path in zip(clashing, paths, strict=True):
            own = [path.name] if with_ending else [_stem(path)]
            nodes = [_stem(table) for table in files[index][1:]]
            names[index] = "-".join([*path.parent.parts[max(shared, 1) :], *own, *nodes])
    return [Scenario(name, source) for name, source in zip(names, sources, strict=True)]


def _files_of(source: Source) -> list[Path]:
    parts = source if isinstance(source, tuple) and len(source) == 2 else (source,)
    paths = [Path(part) for part in parts if isinstance(part, str | os.PathLike)]
    return paths if len(paths) == len(parts) else []


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
