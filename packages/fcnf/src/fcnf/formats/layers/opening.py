"""Getting at the layers in a file."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf.errors import InputError
from fcnf.formats.files import read_blocks
from fcnf_gis import Layer, LayerError, list_layers, read_layer


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except LayerError as error:
        raise InputError(str(error)) from None


class LayerFile:
    def __init__(self, path: Path, unpacked: Path) -> None:
        self.path, self._unpacked = path, unpacked
        self.entries = list_layers(unpacked, str(path))

    def read(self, name: str, encoding: str | None = None) -> Layer:
        try:
            codecs.lookup(encoding or "utf-8")
        except LookupError:
            raise InputError(f"{encoding!r} is not a known encoding") from None
        place = f"{self.path}, layer {name!r}" if len(self.entries) > 1 else str(self.path)
        return read_layer(self._unpacked, name, place, encoding)

    def named(self, name: str) -> str | None:
        """The layer of this name, in any letter case."""
        alike = [entry.name for entry in self.entries if entry.name.casefold() == name.casefold()]
        return name if name in alike else next(iter(alike), None)

    def contents(self) -> str:
        layers = (f"{entry.name!r} ({entry.geometry or 'no shapes'})" for entry in self.entries)
        return f"its layers are {', '.join(layers)}" if self.entries else "it has no layers"


@contextmanager
def opened(path: Path) -> Iterator[LayerFile]:
    """Only what is on disk is opened, though GDAL would take an address too."""
    if not path.is_dir() and not next(read_blocks(path), b""):
        raise InputError(f"{path}: is empty")
    with as_input_errors():
        if path.suffix.lower() != ".gz":
            yield LayerFile(path, path.absolute())
            return
        with TemporaryDirectory() as folder:
            with (unpacked := Path(folder, path.stem)).open("wb") as file:
                file.writelines(read_blocks(path))
            yield LayerFile(path, unpacked)
