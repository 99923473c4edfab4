"""Runs the examples of the tutorial and the reference pages.

A `console` block holds commands and their output, a `pycon` block is a doctest, and a block with a file's name after
its language is that file. `...` stands for any text. A command shown without output must succeed, and
so must a `python` block.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import fcnf
from fcnf.cli import COMMANDS
from fcnf.solving.methods import METHODS
from fcnf.studies.file import SECTIONS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PACKAGE_PAGES = sorted(ROOT.glob("packages/*/README.md"))
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["tutorial.md", "modelling.md", "cli.md", "formats.md", "maps.md", "study.md"])
def test_commands(command, save, name):
    ran = 0
    for language, file, text in BLOCK.findall(page(name)):
        if file:
            save(file, text)
        for line, shown in re.findall(
            r"^\$ fcnf (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", "") * (language == "console"), re.MULTILINE
        ):
            outcome, ran = command(*shlex.split(line)), ran + 1
            printed = outcome.err + outcome.out
            as_shown = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
            assert as_shown if shown else outcome.code == 0, f"$ fcnf {line}\n{printed}"
    assert ran == page(name).count("\n$ ")


@pytest.mark.parametrize("name", ["api.md", "maps.md", "study.md"])
@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
def test_python(command, name):
    command("example", ".", "--study")
    text = "\n".join(text for language, _, text in BLOCK.findall(page(name)) if language == "pycon")
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert (outcome.failed, outcome.attempted) == (0, page(name).count(">>> "))


@pytest.mark.parametrize(
    "path",
    [*(DOCS / name for name in ("architecture.md", "cluster.md", "paper.md")), *PACKAGE_PAGES],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_scripts(command, path):
    command("example", ".")
    scripts = [text for language, _, text in BLOCK.findall(path.read_text("utf-8")) if language == "python"]
    assert scripts
    exec("\n".join(scripts), {})


def test_the_references_leave_nothing_out(command):
    options = {
        option
        for name in ("solve", "info", "check", "convert")
        for option in re.findall(r"--[a-z][a-z-]+", command(name, "-h").out)
    }
    mentions = [*options, *(f"`fcnf {name}`" for name in COMMANDS), *(f"`{name}`" for name in METHODS)]
    assert [mention for mention in mentions if mention not in page("cli.md")] == []
    for name, reference in (("build", "layers.md"), ("study", "study.md")):
        options = set(re.findall(r"--[a-z][a-z-]+", command(name, "-h").out)) - {"--help", "--study"}
        assert [option for option in options if f"`{option}" not in page(reference)] == []
    keys = [key for section in SECTIONS.values() for key in section.model_fields]
    assert [key for key in keys if f"`{key}`" not in page("study.md")] == []
    assert [name for name in fcnf.__all__ if f"`{name}`" not in page("api.md")] == []


def anchors_in(path):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", path.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere():
    broken = []
    for path in [ROOT / "README.md", *DOCS.glob("*.md"), *ROOT.glob("[a-z]*/README.md"), *PACKAGE_PAGES]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", path.read_text("utf-8"))):
            target = path.parent / file if file else path
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append(f"{path.relative_to(ROOT)}: {file}#{anchor}")
    assert broken == []
