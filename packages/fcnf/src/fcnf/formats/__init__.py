"""Reading and writing files. The name of a file says what format it is in."""

from pathlib import Path

from fcnf.formats.dimacs import read_dimacs, write_dimacs
from fcnf.formats.files import PathLike
from fcnf.formats.solution_json import write_json
from fcnf_core import Network, Result


def read(path: PathLike) -> Network:
    return read_dimacs(Path(path))


def write(subject: Network | Result, path: PathLike) -> None:
    if isinstance(subject, Result):
        write_json(subject, Path(path))
    else:
        write_dimacs(subject, Path(path))
