"""What `fcnf.study` returns."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fcnf.building.findings import paragraphs, write_findings
from fcnf.errors import InputError
from fcnf.formats import require_writable_as, write
from fcnf.formats.files import PathLike, replacing
from fcnf.formats.solution_json import json_of
from fcnf.formats.stamp import Stamp
from fcnf.formats.suffixes import suffix_of
from fcnf.plans.summary import fact_sheet
from fcnf.solution import Solution
from fcnf.studies.accounts import Figures
from fcnf.studies.dossier import Dossier, by_key
from fcnf.studies.file import StudyFile
from fcnf.studies.searching import Outcome
from fcnf.studies.stating import solution_for
from fcnf.studies.surveying import Survey
from fcnf.studies.sweeps import Variant
from fcnf.studies.tables import DEMAND, ENERGY, MONEY, YEARLY, Table, Tables, with_total
from fcnf.wording import aligned, listed, percent
from fcnf_core import Status, StoppedBy

REPORT = ".html"
OUTPUTS: tuple[str, ...] = (".gpkg", ".geojson", ".json", ".xlsx", ".csv", ".tsv", REPORT)

_IN_A_STUDY: dict[StoppedBy | None, StoppedBy] = {
    StoppedBy.CALLBACK: StoppedBy.GAP,
    StoppedBy.PROOF: StoppedBy.FINISHED,
}
"""A callback ends a run at the study's gap, and a proof for a model need not be one for the study."""


class Study:
    """The best plan that a study found, with its figures. Print it for a summary."""

    def __init__(
        self, file: StudyFile, survey: Survey, outcome: Outcome, variants: list[Variant], seconds: float
    ) -> None:
        self._file, self._survey, self._outcome = file, survey, outcome
        self._variants, self._seconds = variants, seconds

    def __repr__(self) -> str:
        return f"Study({self.status}, profit={self.figures and self.figures['profit']})"

    def __str__(self) -> str:
        findings = paragraphs(self._survey.findings, self._survey.district.crs)
        if self.figures is None:
            opening = [f"Status   {self.status}", str(self.solution.explanation)]
        else:
            opening = [fact_sheet(self._facts(self.figures))]
        return "\n\n".join([*opening, *map(_as_text, self._sweep_tables()), *findings])

    @property
    def status(self) -> Status:
        return self._outcome.status

    @property
    def figures(self) -> Figures | None:
        """The key figures by name, or None if there is no plan."""
        return self._outcome.figures

    @cached_property
    def solution(self) -> Solution:
        """The plan on its network, for `fcnf.to_frames`, `fcnf.plot` and the like."""
        outcome, run = self._outcome, replace(self._outcome.runs[-1], seconds=self._seconds)
        run = replace(run, stopped_by=_IN_A_STUDY.get(run.stopped_by, run.stopped_by))
        if outcome.accounts is not None:
            return solution_for(outcome.accounts, outcome.bound, outcome.status, run)
        if outcome.status is Status.INFEASIBLE:
            return outcome.runs[0]
        return Solution(Status.UNKNOWN, run.method, run.seconds, stopped_by=run.stopped_by, model=run.model)

    @property
    def runs(self) -> tuple[Solution, ...]:
        """The solver's own runs, for their statistics. Their models only approximate the study."""
        return self._outcome.runs

    @property
    def sweeps(self) -> dict[str, list[dict[str, Any]]]:
        """For each key that was varied, a row for each `value`, with its `status` and its `figures`."""
        return {
            key: [{"value": v.value, "status": v.status, "figures": v.outcome and v.outcome.figures} for v in variants]
            for key, variants in by_key(self._variants).items()
        }

    @property
    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """The tables of the report and the workbook by name, without totals, each ready for `pandas.DataFrame`."""
        return {name: _by_heading(table) for name, table in self._tables.items()}

    def to_json(self) -> bytes:
        """Returns the JSON of the solution, with the figures and any sweeps."""
        return json_of(self.solution, {"figures": self.figures} | ({"sweeps": self.sweeps} if self._variants else {}))

    def write(self, path: PathLike) -> None:
        """Writes the report as `.html`, its tables as `.xlsx`, or the plan as `.json`, layers or CSV."""
        require_writable_as(path := Path(path), OUTPUTS)
        if (suffix := suffix_of(path)) == ".json":
            _save(self.to_json(), path)
        elif self.figures is None:
            raise InputError(f"{path}: there is no plan to write: the status is {self.status}")
        elif suffix == REPORT:
            from fcnf.studies.report import report_of

            _save(report_of(self._dossier, self._tables).encode(errors="replace"), path)
        elif suffix == ".xlsx":
            self._write_workbook(path)
        else:
            write(self.solution, path)

    def write_findings(self, path: PathLike) -> None:
        """Writes all that was joined or left out as a layer of points."""
        write_findings(self._survey.findings, self._survey.district.crs, Path(path))

    @cached_property
    def _dossier(self) -> Dossier:
        if (accounts := self._outcome.accounts) is None:
            raise InputError(f"there is no plan to put in a table: the status is {self.status}")
        is_optimal = self.status is Status.OPTIMAL
        return Dossier(self._file, self._survey, accounts, self._outcome.bound, is_optimal, self._variants)

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return Tables(self._dossier).by_name()

    def _sweep_tables(self) -> list[Table]:
        """Any plan will do to label them, so the study itself need have none."""
        for accounts in filter(None, (self._outcome.accounts, *(variant.accounts for variant in self._variants))):
            dossier = Dossier(self._file, self._survey, accounts, self._outcome.bound, False, self._variants)
            return list(Tables(dossier).sweeps().values())
        return []

    def _write_workbook(self, path: Path) -> None:
        from fcnf.formats.tables.workbooks.writing import require_fit, write_workbook

        decimals = {name: [column.decimals for column in table] for name, table in self._tables.items()}
        sheets = {
            name: _by_heading(with_total(table, "Profit" if name == "yearly account" else "Total"))
            for name, table in self._tables.items()
        }
        for name, sheet in sheets.items():
            require_fit(name, {**sheet}, 0, path)
        write_workbook({name: {**sheet} for name, sheet in sheets.items()}, Stamp(1), path, decimals)

    def _facts(self, figures: Figures) -> dict[str, str]:
        amount, accounts, district = self._dossier.amount, self._dossier.accounts, self._survey.district
        budget, peak = district.terms.limits.budget, amount(figures["peak_kw"], DEMAND, self._dossier.demand_decimals)
        gap = "" if figures["gap"] is None else f", a gap of {percent(figures['gap'])}"
        of_budget = "" if budget is None else f", of a budget of {amount(budget, MONEY)}"
        lost = f", and {figures['loss_kwh']:,.0f} kWh lost" if figures["loss_kwh"] else ""
        names = [str(name) for name, is_used in zip(district.nodes.name, accounts.is_in_use, strict=True) if is_used]
        return {
            "Status": f"{self.status}, after {self._seconds:.1f} s",
            "Profit": f"{amount(figures['profit'], YEARLY)}, with a present value of {amount(figures['npv'], MONEY)}",
            "Bound": amount(figures["profit_bound"], YEARLY) + gap,
            "Capital": amount(figures["capital"], MONEY) + of_budget,
            "Customers": f"{figures['customers']:,} of {self._dossier.candidates:,}, with a peak of {peak}",
            **({"Sold": amount(figures["energy_kwh"], ENERGY) + lost} if district.terms.has_energy else {}),
            "Pipes": f"{figures['main_m']:,.0f} m of mains, and {figures['service_m']:,.0f} m of service pipes",
            "Sources": listed(names) or "none",
        }


def _by_heading(table: Table) -> dict[str, list[Any]]:
    return {column.heading: [*column.cells] for column in table}


def _as_text(table: Table) -> str:
    rows = zip(*([column.title, column.unit, *map(column.text, column.cells)] for column in table[:-1]), strict=True)
    lines = zip(aligned(list(rows), names=0).splitlines(), ["Sources", "", *table[-1].cells], strict=True)
    return "\n".join(f"{numbers}  {sources}".rstrip() for numbers, sources in lines)


def _save(content: bytes, path: Path) -> None:
    with replacing(path) as file:
        file.write(content)
