"""Getting at the layers in a file."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf.errors import InputError, note
from fcnf.formats.collector import collector_paused
from fcnf.formats.deadline import paced
from fcnf.formats.files import read_blocks
from fcnf_gis import Layer, LayerError
from fcnf_gis.files import entries_of
from fcnf_gis.files.entry import Entry, File


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except LayerError as error:
        raise InputError(str(error)) from None


class LayerFile:
    def __init__(self, path: Path, entries: list[Entry]) -> None:
        self.path, self.entries = path, entries

    def read(self, name: str) -> Layer:
        entry = next(entry for entry in self.entries if entry.name == name)
        layer = entry.read(f"{self.path}, layer {name!r}" if len(self.entries) > 1 else str(self.path))
        for remark in layer.remarks:
            note(f"{layer.place}: {remark}")
        return layer

    def named(self, name: str) -> str | None:
        """The layer of this name, in any letter case."""
        alike = [entry.name for entry in self.entries if entry.name.casefold() == name.casefold()]
        return name if name in alike else next(iter(alike), None)

    def contents(self) -> str:
        layers = (f"{entry.name!r} ({entry.geometry or 'no shapes'})" for entry in self.entries)
        return f"its layers are {', '.join(layers)}" if self.entries else "it has no layers"


@contextmanager
def opened(path: Path, encoding: str | None = None) -> Iterator[LayerFile]:
    """Yields the layers of a file, which may be gzipped. Reading them heeds the time limit."""
    try:
        b"a".decode(encoding or "utf-8", "replace")
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known encoding") from None
    if not path.is_dir() and not next(read_blocks(path), b""):
        raise InputError(f"{path}: is empty")
    with as_input_errors(), collector_paused(), ExitStack() as stack:
        plain = path
        if path.suffix.lower() == ".gz":
            unpack(path, plain := Path(stack.enter_context(TemporaryDirectory()), path.stem))
        yield LayerFile(path, stack.enter_context(entries_of(File(plain, str(path), encoding, paced))))


def unpack(path: Path, plain: Path) -> None:
    with plain.open("wb") as file:
        file.writelines(read_blocks(path))
