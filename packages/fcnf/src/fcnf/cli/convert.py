"""`fcnf convert`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcnf.cli.inputs import add_network_arguments, add_spare_supply, model_from, require_apart_from_input
from fcnf.errors import InputError
from fcnf.formats import files_of, require_writable_as, write
from fcnf.formats.suffixes import WRITTEN_NETWORKS


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE [NODES_FILE] OUTPUT"
    add_network_arguments(parser)
    endings = ", ".join(WRITTEN_NETWORKS)
    parser.add_argument("last", type=Path, nargs="?", metavar="OUTPUT", help=f"its name ends in one of {endings}")
    parser.add_argument("--output", "-o", type=Path, metavar="PATH", help="another way to give OUTPUT")
    add_spare_supply(parser)


def run(arguments: Namespace) -> int:
    if arguments.output and arguments.last:
        raise InputError("give the output once: either last, or with --output")
    output = arguments.output or arguments.last
    if output is None:
        output, arguments.nodes_file = arguments.nodes_file, None
    if output is None:
        raise InputError("name the file to write, after the network")
    require_writable_as(output, WRITTEN_NETWORKS)
    require_apart_from_input([output], arguments)
    write(model := model_from(arguments), output)
    print(f"Wrote {', '.join(map(str, files_of(output, model.side_tables)))}")
    return 0
