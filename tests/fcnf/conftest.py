import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from fcnf.cli import main

BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Runs `fcnf WORDS` in this process, in an empty working directory."""

    def run(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as usage:
            code = usage.code
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def save(folder):
    def write(name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if (program := next(filter(None, map(shutil.which, BROWSERS)), None)) is None:
        pytest.skip(f"there is no browser to open the map in: install one of {', '.join(BROWSERS)}")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
