"""`fcnf example`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats.files import read_bytes, replacing

EXAMPLE = Path(__file__).parents[1] / "example"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where to put arcs.csv and nodes.csv")


def run(arguments: Namespace) -> int:
    import shlex

    tables = {arguments.folder / name: read_bytes(EXAMPLE / name) for name in ("arcs.csv", "nodes.csv")}
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{arguments.folder}: cannot be made: {error.strerror}") from None
    for path, content in tables.items():
        if path.exists() and read_bytes(path) != content:
            raise InputError(f"{path}: already exists, and is left as it is; choose another folder")
    for path, content in tables.items():
        with replacing(path) as file:
            file.write(content)
    print(f"Wrote a small water network. Solve it with:\n\n    fcnf solve {shlex.join(map(str, tables))}")
    return 0
