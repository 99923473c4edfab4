"""A study from its file to its result."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fcnf.cluster.connection import connected
from fcnf.errors import InputError, note
from fcnf.solving.interrupt import stop_on_interrupt
from fcnf.solving.settings import Settings
from fcnf.studies.file import StudyFile
from fcnf.studies.result import Study
from fcnf.studies.searching import search
from fcnf.studies.surveying import survey_of
from fcnf.studies.sweeps import Variant, solve_variants, variants_of
from fcnf_core import Budget, Listener

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Display:
    """How a run shows its progress. By default it does not."""

    listener: Callable[[Budget], AbstractContextManager[Listener | None]] = lambda _: nullcontext()
    solved: Callable[[Variant], None] = lambda _: None


def run_study(
    file: StudyFile,
    settings: Settings,
    vary: Mapping[str, Iterable[Any]],
    cluster: "Client | str | None",
    display: Display,
) -> Study:
    """The limits hold for the study itself, with the reading of its layers, and again for each value that is varied."""
    if cluster is None:
        return _run(file, settings, vary, None, display)
    if not vary:
        raise InputError("a cluster solves only the values that are varied; give --vary, or leave out --scheduler")
    with connected(cluster) as client:  # first, so that a wrong address costs no plan
        return _run(file, settings, vary, client, display)


def _run(
    file: StudyFile, settings: Settings, vary: Mapping[str, Iterable[Any]], client: "Client | None", display: Display
) -> Study:
    budget = settings.budget()
    survey = survey_of(file)
    for text in survey.notes:
        note(text)
    reading = budget.elapsed
    variants = variants_of(file, survey.district, vary)
    budget.time_limit += budget.elapsed - reading
    with stop_on_interrupt(budget):
        with display.listener(budget) as listener:
            outcome = search(survey.district, budget, settings, listener=listener)
        if variants:
            outcome = solve_variants(variants, survey.district, outcome, settings, client, budget, display.solved)
    return Study(file, survey, outcome, variants, budget.elapsed)
