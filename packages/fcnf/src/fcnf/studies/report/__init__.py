"""A study's report: one HTML file that needs no network. Its maps and charts are SVG, so that they print sharply."""

from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from fcnf.studies.dossier import Dossier, rounded
from fcnf.studies.report.charts import chart_of
from fcnf.studies.report.maps import Atlas
from fcnf.studies.tables import FIGURES, Table
from fcnf.wording import listed

VERSION = 1


def report_of(dossier: Dossier, tables: dict[str, Table]) -> str:
    """Every text is escaped, since names come from the user's layers."""
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"rounded": rounded, "listed": listed}
    atlas, terms = Atlas(dossier), dossier.file.terms
    return environment.get_template("report.html").render(
        format_version=VERSION,
        fcnf_version=version("fcnf"),
        title=terms.report.title or f"{'Heat network' if terms.units['demand'] == 'kW' else 'Network'} study",
        dossier=dossier,
        terms=terms,
        figures=dossier.figures,
        labels=FIGURES,
        tables=tables,
        plan=atlas.plan(),
        frequencies=atlas.frequencies(),
        charts={key: (chart_of(*tables[key][:3]), chart_of(tables[key][0], tables[key][4])) for key in dossier.sweeps},
    )
