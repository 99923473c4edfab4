import re
from pathlib import Path

from fcnf.generators import SUBFAMILIES, Subfamily

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL))


def test_the_examples_of_pictures_write_their_files(tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    exec(code := examples("pictures.md"), {})
    plt.close("all")
    assert {file.name for file in tmp_path.iterdir()} == set(re.findall(r'"(\w+\.(?:png|svg|pdf))"', code))


def test_the_page_on_generators_runs_and_has_the_subfamilies_right():
    exec(examples("generators.md"), names := {})
    assert names["solution"].flow is not None
    table = re.findall(
        r"^\| \**`(\w+)`\** ((?:\| [\d.]+ ){6})", (DOCS / "generators.md").read_text("utf-8"), re.MULTILINE
    )
    assert {name: Subfamily(*map(float, cells.split("|")[1:])) for name, cells in table} == SUBFAMILIES
