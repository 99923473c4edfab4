"""The arguments that name a network's files, and say how to read them."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from fcnf.columns import SIDE_TABLES
from fcnf.errors import InputError
from fcnf.formats import files_of, read
from fcnf.formats.suffixes import nodes_file_of
from fcnf.model import Model, Problem, as_model
from fcnf.plans.case_tables import CASE_TABLES


def add_network_arguments(parser: ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?" if optional else None, metavar="FILE", help="the network, or its arcs"
    )
    parser.add_argument("nodes_file", type=Path, nargs="?", metavar="NODES_FILE", help="the second file of a pair")
    add_side_tables(parser)
    add_reading_options(parser)


def add_side_tables(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("further tables", "A workbook or GeoPackage may hold these itself.").add_argument
    for name, side in SIDE_TABLES.items():
        choices = f": {', '.join(side.formulas)}, or a table" if side.formulas else ""
        add(f"--{name}", metavar="NAME|TABLE" if side.formulas else "TABLE", help=side.purpose + choices)
    add = parser.add_argument_group("the usual limits").add_argument
    add("--budget", type=float, metavar="AMOUNT", help="the most that all fixed costs may come to")
    add("--serve-at-least", metavar="AMOUNT", help="of the demand, or a share of it such as 80%%")
    add(
        "--open-at-most",
        type=int,
        metavar="N",
        help="of the nodes with a fixed cost or, if none has one, with a supply",
    )


def add_reading_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading tables").add_argument
    add("--encoding", metavar="NAME", help="of files that are neither Unicode nor Windows-1252, such as cp1251")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, if numbers such as 1.250 leave it in doubt")


def add_spare_supply(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--spare-supply", action="store_true", help="supplies are upper limits, and need not be used up"
    )


def add_tiles(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tiles", metavar="NAME", help="for an HTML map, from the web: Esri.WorldGrayCanvas, or an address"
    )


def add_case_to_draw(parser: ArgumentParser) -> None:
    for kind in ("product", "period"):
        parser.add_argument(
            f"--show-{kind}", metavar="NAME", help=f"in a picture, show this {kind} in place of the total"
        )


def reader_from(arguments: Namespace) -> Callable[..., Problem]:
    """`read`, with the keywords that the options give."""
    keywords = {name: getattr(arguments, name) for name in ("encoding", "decimal", *SIDE_TABLES)}
    usual = {name: getattr(arguments, name) for name in ("budget", "serve_at_least", "open_at_most")}

    def read_with_limits(*files: Path) -> Problem:
        problem = read(*files, **keywords)
        if any(value is not None for value in usual.values()):
            (problem := as_model(problem)).set_limits(**usual)
        return problem

    return read_with_limits


def model_from(arguments: Namespace) -> Model:
    return as_model(reader_from(arguments)(arguments.file, arguments.nodes_file), arguments.spare_supply)


def side_files(arguments: Namespace) -> list[Path]:
    return [Path(given) for name in SIDE_TABLES if (given := getattr(arguments, name))]


def require_apart_from_input(outputs: Iterable[Path], arguments: Namespace) -> None:
    inputs = [arguments.file, *side_files(arguments)]
    if arguments.nodes_file or arguments.file.is_file():
        inputs.append(arguments.nodes_file or nodes_file_of(arguments.file))
    require_apart((file for output in outputs for file in files_of(output, [*SIDE_TABLES, *CASE_TABLES])), inputs)


def require_apart(outputs: Iterable[Path], inputs: Sequence[Path]) -> None:
    for written in outputs:
        if written.exists() and any(source.exists() and written.samefile(source) for source in inputs):
            raise InputError(f"{written}: is an input, and would be overwritten; choose another name")
