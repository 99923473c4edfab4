"""`fcnf example`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats.files import read_bytes, replacing

EXAMPLE = Path(__file__).parents[1] / "example"

_TO_SOLVE = "Wrote a small water network. Solve it with:\n\n    fcnf solve {} {}"
_TO_PLAN = """Wrote a small made-up town. Plan its heat network with:

    fcnf build --routes {} --customers {} --sources {} --demand kw --sizes {} --output town.gpkg
    fcnf solve town.gpkg --output plan.gpkg --plot plan.html"""
_TO_STUDY = """Wrote a study of a small made-up town. Run it with:

    fcnf study {4} --report report.html --output plan.gpkg --output plan.xlsx"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where to put the files")
    parser.add_argument("--layers", action="store_true", help="a town's streets, buildings and plants, for fcnf build")
    parser.add_argument("--study", action="store_true", help="the same town with its tariffs, for fcnf study")


def run(arguments: Namespace) -> int:
    import shlex

    files = {arguments.folder / name: content for name, content in _contents(arguments).items()}
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{arguments.folder}: cannot be made: {error.strerror}") from None
    for path, content in files.items():
        if path.exists() and read_bytes(path) != content:
            raise InputError(f"{path}: already exists, and is left as it is; choose another folder")
    for path, content in files.items():
        with replacing(path) as file:
            file.write(content)
    paths = [shlex.quote(str(path)) for path in files]
    print((_TO_STUDY if arguments.study else _TO_PLAN if arguments.layers else _TO_SOLVE).format(*paths))
    return 0


def _contents(arguments: Namespace) -> dict[str, bytes]:
    if not (arguments.layers or arguments.study):
        return {name: read_bytes(EXAMPLE / name) for name in ("arcs.csv", "nodes.csv")}
    from fcnf.example.town import layers

    return layers() | {name: read_bytes(EXAMPLE / name) for name in ["sizes.csv", *["study.toml"] * arguments.study]}
