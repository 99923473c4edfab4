"""Solutions as JSON."""

from pathlib import Path

import orjson

from fcnf.formats.files import replacing
from fcnf_core import Result

VERSION = 1


def write_json(solution: Result, path: Path) -> None:
    names = ("status", "objective", "lower_bound", "gap", "method", "seconds", "counters", "flow")
    fields = {"format": "fcnf-solution", "version": VERSION} | {name: getattr(solution, name) for name in names}
    with replacing(path) as file:
        file.write(orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE))
