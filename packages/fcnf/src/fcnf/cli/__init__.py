"""The `fcnf` command. Each subcommand is a module with `configure(parser)` and `run(arguments) -> exit code`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from fcnf.errors import InputError

COMMANDS = {
    "solve": "find the cheapest flow, and say how good it is",
    "build": "make a network from layers of streets, buildings and sources",
    "study": "plan a network from layers and tariffs, and write a report",
    "batch": "solve many networks, on all cores or on a cluster",
    "info": "describe a network: its size, its balance, and whether it is feasible",
    "check": "verify and cost anyone's flow",
    "compare": "list what one plan builds and another does not, and the change in cost",
    "convert": "write a network in another format",
    "plot": "draw a network, or a solution of it",
    "generate": "write a random feasible network",
    "example": "write a pair of tables, a small town as layers, or a study, to start from",
}

BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    # The methods run threads of their own. A BLAS pool would cost start-up time, and then compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no reason to fail
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"fcnf: note: {message}", file=sys.stderr)
            code = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except InputError as error:
        print(f"fcnf: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("fcnf: error: there is not enough memory for this network", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("fcnf: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return _BROKEN_PIPE
    except OSError as error:
        print(f"fcnf: error: {error}", file=sys.stderr)
        return BAD_INPUT
    return code


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="fcnf", description="A fast solver for fixed-charge network flow.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if words[:1] == [name]:  # only the chosen command is imported
            module = import_module(f"fcnf.cli.{name}")
            module.configure(command)
            code: int = module.run(command.parse_intermixed_args(words[1:]))
            return code
    if not parser.parse_args(words).version:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    from importlib.metadata import version

    print(f"fcnf {version('fcnf')}")
    return 0
