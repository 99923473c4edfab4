"""`fcnf study`."""

import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fcnf.cli.inputs import require_apart
from fcnf.cli.live import live_progress
from fcnf.cli.options import EXIT_CODES, add_run_limits, settings_from
from fcnf.cli.outputs import STANDARD_OUTPUT, Delivery, writable
from fcnf.errors import InputError
from fcnf.formats import files_of, require_writable_as
from fcnf.formats.suffixes import LAYERS
from fcnf.geography import require_gis
from fcnf.plans.explaining import statistics_of

if TYPE_CHECKING:
    from fcnf.studies.result import Study
    from fcnf.studies.sweeps import Variant


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="STUDY", help="a TOML file; `fcnf example FOLDER --study` writes one")
    add("--report", type=Path, metavar="PATH", help="write the report, as .html")
    outputs = "write the plan as .gpkg, .geojson, .json or .csv, the report's tables as .xlsx, or - for the JSON"
    add("--output", "-o", type=Path, action="append", default=[], metavar="PATH", help=f"{outputs}; may be repeated")
    add("--findings", type=Path, metavar="PATH", help="write all that was joined or left out as a layer of points")
    vary = "solve for these values too, such as customers.price=0.10,0.12,0.14; may be repeated"
    add("--vary", action="append", default=[], metavar="KEY=VALUES", help=vary)
    add("--after", type=Path, metavar="PLAN", help="take this earlier plan, a .gpkg or .geojson, as what exists")
    add("--scheduler", metavar="ADDRESS", help="solve the varied values on this Dask cluster")
    add("--verbose", "-v", action="store_true", help="say what each move and bound cost and earned")
    add_run_limits(parser.add_argument_group("solving").add_argument, "(bound - profit) / profit")


def run(arguments: Namespace) -> int:
    settings = settings_from(arguments)
    require_gis("a study needs")
    from fcnf.studies.file import StudyFile
    from fcnf.studies.result import OUTPUTS, REPORT
    from fcnf.studies.running import Display, run_study

    file, vary = StudyFile.of(arguments.file).following(arguments.after), _varied(arguments.vary)
    outputs = [(path, OUTPUTS) for path in arguments.output if path != STANDARD_OUTPUT]
    outputs += [(arguments.report, (REPORT,)), (arguments.findings, LAYERS.write_network)]
    varied = [file.with_value(key, value) for key, values in vary.items() for value in values]
    inputs = [path for each in (file, *varied) for path in each.inputs]
    for path, endings in (output for output in outputs if output[0]):
        require_writable_as(path, endings)
        require_apart(files_of(path, ("sizes", "diversity", "limits")), inputs)
    if arguments.findings and arguments.findings.resolve() in map(Path.resolve, arguments.output):
        raise InputError(f"{arguments.findings}: the plan goes there; choose another name for the findings")
    display = Display(partial(live_progress, as_profit=True), _show)
    study = run_study(file, settings, vary, arguments.scheduler, display)
    _report(study, arguments)
    return EXIT_CODES[study.status]


def _varied(options: list[str]) -> dict[str, list[object]]:
    vary: dict[str, list[object]] = {}
    for option in options:
        key, _, values = option.partition("=")
        if not all(texts := [text.strip() for text in values.split(",")]):
            raise InputError(f"--vary {option}: give a key and its values, as in customers.price=0.10,0.12,0.14")
        if any(re.fullmatch(r"0\d+", text) for text in texts):
            raise InputError(f"--vary {option}: commas part the values, so write numbers such as 0.05 or 5000000")
        if len(set(texts)) < len(texts):
            raise InputError(f"--vary {option}: a value repeats; commas part the values, so write 0.10 and not 0,10")
        vary.setdefault(key.strip(), []).extend(map(_value_in, texts))
    return vary


def _value_in(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text, text.strip("\"'"))


def _show(variant: "Variant") -> None:
    profit = "" if variant.accounts is None else f", profit {variant.accounts.profit:,.0f}"
    print(f"{variant.key}={variant.value}: {variant.status}{profit}", file=sys.stderr, flush=True)


def _report(study: "Study", arguments: Namespace) -> None:
    delivery = Delivery()
    paths = [path for path in (*arguments.output, arguments.report) if path not in (None, STANDARD_OUTPUT)]
    for path in writable(paths, study.figures is not None):
        with delivery.writing(path, study.solution.model.side_tables):
            study.write(path)
    if arguments.findings:
        with delivery.writing(arguments.findings):
            study.write_findings(arguments.findings)
    summary = "\n\n".join([str(study), *map(statistics_of, study.runs if arguments.verbose else ())])
    delivery.finish(summary, study.to_json if STANDARD_OUTPUT in arguments.output else None)
