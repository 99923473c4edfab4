"""Getting at the layers in a file."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf.errors import InputError
from fcnf.formats.encoding import read_text
from fcnf.formats.files import read_blocks
from fcnf.formats.suffixes import GEOJSON, suffix_of
from fcnf_gis import Layer, LayerError, list_layers, read_layer


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except LayerError as error:
        raise InputError(str(error)) from None


class LayerFile:
    def __init__(self, path: Path, unpacked: Path, encoding: str | None) -> None:
        self.path, self._unpacked, self._encoding = path, unpacked, encoding
        self.entries = list_layers(unpacked, str(path))

    def read(self, name: str) -> Layer:
        place = f"{self.path}, layer {name!r}" if len(self.entries) > 1 else str(self.path)
        return read_layer(self._unpacked, name, place, self._encoding)

    def named(self, name: str) -> str | None:
        """The layer of this name, in any letter case."""
        alike = [entry.name for entry in self.entries if entry.name.casefold() == name.casefold()]
        return name if name in alike else next(iter(alike), None)

    def contents(self) -> str:
        layers = (f"{entry.name!r} ({entry.geometry or 'no shapes'})" for entry in self.entries)
        return f"its layers are {', '.join(layers)}" if self.entries else "it has no layers"


@contextmanager
def opened(path: Path, encoding: str | None = None) -> Iterator[LayerFile]:
    """Only what is on disk is opened, though GDAL would take an address too."""
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding") from None
    if not path.is_dir() and not next(read_blocks(path), b""):
        raise InputError(f"{path}: is empty")
    if path.suffix.lower() == ".shp":
        _require_companions(path)
    with as_input_errors():
        if suffix_of(path) in (*GEOJSON, ".json") and not _is_utf8(path):
            content: Iterable[bytes] = [read_text(path, encoding).encode()]
        elif path.suffix.lower() == ".gz":
            content = read_blocks(path)
        else:
            yield LayerFile(path, path.absolute(), encoding)
            return
        with TemporaryDirectory() as folder:
            with (plain := Path(folder, path.stem if path.suffix.lower() == ".gz" else path.name)).open("wb") as file:
                file.writelines(content)
            yield LayerFile(path, plain, encoding)


def _is_utf8(path: Path) -> bool:
    try:
        return not any("\0" in text for text in codecs.iterdecode(read_blocks(path), "utf-8"))
    except UnicodeError:
        return False


def _require_companions(path: Path) -> None:
    for suffix in (".shx", ".dbf"):
        if not any(path.with_suffix(spelt).exists() for spelt in (suffix, suffix.upper())):
            raise InputError(f"{path}: {path.with_suffix(suffix).name} is missing; a Shapefile's files belong together")
