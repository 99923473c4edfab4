"""Builds the paper's tables and figures from recorded results."""

import argparse
import sys
from pathlib import Path

from comparison import comparison, missing_methods
from fcnf import InputError
from figures import FIGURES
from records import Records
from scores import Scores
from tables import TABLES
from typesetting import latex_document

HERE = Path(__file__).parent
_OPENING, _CLOSING = "<!-- written by make.py --readme -->\n", "<!-- end of what make.py writes -->\n"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--results", type=Path, default=HERE / "results", metavar="FOLDER", help="default: the committed results")
    add("--output", type=Path, default=HERE / "build", metavar="FOLDER", help="default: build, beside this script")
    add("--readme", action="store_true", help="also bring the figures in README.md up to date")
    return parser.parse_args()


def build(scores: Scores, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for make_table in TABLES:
        name, table = make_table.__name__, make_table(scores)
        (folder / f"{name}.md").write_text(table.markdown(), "utf-8")
        (folder / f"{name}.tex").write_text(table.latex(name), "utf-8")
    (folder / "tables.tex").write_text(latex_document([make_table.__name__ for make_table in TABLES]), "utf-8")
    for make_figure in FIGURES:
        figure = make_figure(scores)
        for suffix in ("pdf", "png"):
            figure.savefig(folder / f"{make_figure.__name__}.{suffix}", dpi=150)
    if missing := missing_methods(scores):
        print(f"note: the comparison with the paper needs runs of {', '.join(missing)}", file=sys.stderr)
        (folder / "comparison.md").unlink(missing_ok=True)
    else:
        (folder / "comparison.md").write_text(comparison(scores), "utf-8")


def update_readme(scores: Scores) -> None:
    if missing_methods(scores) or scores.unfinished:
        raise InputError("README.md is left as it was, since the results are not complete")
    path = HERE / "README.md"
    before, _, rest = path.read_text("utf-8").partition(_OPENING)
    path.write_text(f"{before}{_OPENING}\n{comparison(scores)}\n{_CLOSING}{rest.partition(_CLOSING)[2]}", "utf-8")


def main() -> int:
    arguments = parse_arguments()
    try:
        scores = Scores(Records(arguments.results))
        if scores.unfinished:
            print(f"note: {scores.unfinished} instances that some method has not run on are left out", file=sys.stderr)
        build(scores, arguments.output)
        if arguments.readme:
            update_readme(scores)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"The tables and figures of {len(scores.instances)} instances are in {arguments.output}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
