"""What a study file may hold, and what is said of one that is wrong."""

import json
from pathlib import Path

import pytest

import fcnf
from small_studies import SIZES, street

STUDY = """
[routes]
file = "streets.geojson"
[customers]
file = "houses.geojson"
demand = "kw"
energy = "kwh"
price = 0.12
optional = true
[sources]
file = "plants.geojson"
price = 0.05
[pipes]
sizes = "sizes.csv"
loss_price = 0.05
[money]
interest = 0.05
years = 20
"""


@pytest.fixture(scope="module")
def layers():
    terms, names = street(), {"routes": "streets", "customers": "houses", "sources": "plants"}
    terms["customers"]["file"] = terms["customers"]["file"].assign(wh=[8e7, 5e7, 2e7], some=[1.0, None, 1.0])
    return {f"{name}.geojson": terms[role]["file"].to_json(drop_id=True) for role, name in names.items()}


@pytest.fixture
def run(command, save, layers):
    """Runs the study from the folder above its own, with one text replaced in its file and in its sizes."""

    def run(old="", new="", *words):
        Path("in").mkdir(exist_ok=True)
        for name, text in {"study.toml": STUDY, "sizes.csv": SIZES.to_csv(index=False)}.items():
            save(f"in/{name}", text.replace(old, new, 1))
        for name, text in layers.items():
            save(f"in/{name}", text)
        return command("study", "in/study.toml", "--work-limit", 1, *words)

    return run


@pytest.mark.parametrize(
    ("old", "new", "key", "cause"),
    [
        ("demand =", "demnad =", "customers.demnad", "no such key; did you mean 'demand'?"),
        ("[money]", "[monay]", "monay", "no such section; did you mean 'money'?"),
        ("years = 20", "years = 20\nbudget = 5", "money.budget", "it belongs in [limits]"),
        ("years = 20", "", "money.years", "is missing"),
        ('"kwh"', '"kwhh"', "customers.energy", "houses.geojson: there is no column 'kwhh'"),
        ("[customers]", 'force = "rule"\n[customers]', "routes.force", "there is no column 'rule'"),
        ("plants.geojson", "none.gpkg", "sources.file", "none.gpkg"),
        ("70,300", "70,-300", "pipes.sizes", "row 3, column 'capex_per_m': -300 must be zero or more"),
        ("capex_per_m", "price", "pipes.sizes", "capex_per_m"),
        ("capex_per_m", "capex_per_m (€/km)", "pipes.sizes", "is per km"),
        ("loss_w_per_m", "heat_loss", "pipes.sizes", "there is no column loss_w_per_m"),
        ('sizes = "sizes.csv"', "capex_per_m = -80", "pipes.capex_per_m", "must be zero or more, not -80"),
        ('sizes = "sizes.csv"', "", "pipes", "give either a table"),
        ("[money]", 'diversity = "wintr"\n[money]', "pipes.diversity", "did you mean 'winter'?"),
        ("interest = 0.05", "interest = 8", "money.interest", "8 would be 800%; for 8% write 0.08"),
        ("years = 20", "years = 0", "money.years", "must be above zero"),
        ('"kwh"', '"wh"', "customers.energy", "'Inn'): 80,000,000 at a peak of 40 implies 2,000,000 full-load hours"),
        ('energy = "kwh"', "full_load_hours = 9000", "customers.full_load_hours", "a year has 8,760"),
        ('"kwh"', '"some"', "customers.energy", "'Mill'): the cell is empty"),
        ('energy = "kwh"', "", "customers.price", "needs energy or full_load_hours"),
        ("price = 0.12", 'price = "0.12"', "customers.price", "write a value without quotes"),
        ("price = 0.12", "price = nan", "customers.price", "must be a finite number"),
        ("optional = true", "optional = 1", "customers.optional", "must be true or false, not 1"),
        ("[money]", "[limits]\nserve_at_least = 71\n[money]", "limits.serve_at_least", "more than the 70"),
        ("[routes]", 'after = "sizes.csv"\n[routes]', "after", "as a .gpkg or .geojson file"),
    ],
)
def test_an_error_names_the_key_and_the_cause(run, old, new, key, cause):
    code, _, error = run(old, new)
    assert code == 2
    assert error.startswith(f"fcnf: error: {Path('in/study.toml')}, {key}: ") and cause in error


@pytest.mark.parametrize(
    ("old", "new", "words", "cause"),
    [
        ("0.12", "0,12", (), "line 8, column 10); write a number with a decimal point"),
        ("interest = 0.05", "interest = 5%", (), 'goes in "quotes", and so does a percentage'),
        ("[routes]", "version = 2\n[routes]", (), "its version is 2, and this fcnf reads version 1"),
        ("", "", ("--vary", "customer.price=1"), "did you mean 'customers.price'?"),
        ("", "", ("--vary", "customers.price"), "give a key and its values"),
        ("", "", ("--vary", "money.interest=0.04,8"), "with money.interest=8, money.interest: 8 would be"),
        ("", "", ("--vary", "limits.budget=50,000"), "commas part the values"),
        ("", "", ("--vary", "routes.at_wall=false"), "a study of its own"),
        ("", "", ("-o", "in/houses.geojson"), "is an input, and would be overwritten"),
        ("", "", ("--vary", "customers.price=0,10,0,12"), "a value repeats"),
        ("", "", ("--scheduler", ""), "give --vary"),
        ("", "", ("--scheduler", "", "--vary", "money.years=20"), "the scheduler's address is empty"),
        ("plants.geojson", "~data/plants.geojson", (), "plants.geojson"),
        ("sizes.csv", "other.csv", ("--vary", "pipes.sizes=sizes.csv", "-o", "in/sizes.csv"), "is an input"),
        ("", "", ("--report", "report.pdf"), "must end in one of .html"),
    ],
)
def test_other_slips_are_explained_before_any_solving(run, old, new, words, cause):
    code, _, error = run(old, new, *words)
    assert (code, cause in error) == (2, True), error


def test_the_same_terms_in_other_words_give_the_same_figures(run):
    def figures(old, new):
        return json.loads(run(old, new, "-o", "-").out)["figures"]

    expected = figures("", "")
    assert expected["customers"] == 2
    assert figures("interest = 0.05", 'interest = "5 %"') == expected
    assert figures("\n[routes]", "\ufeffversion =\xa01\r\n[routes]") == expected
    assert figures("capex_per_m,loss_w_per_m", "Capex per m [€/m],Loss (W/m)") == expected
    assert figures("[money]", "[limits]\nbudget = inf\nmost_sources = 5\n[money]") == expected


def test_full_load_hours_stand_in_for_an_empty_energy_and_free_losses_are_noted():
    terms = street(customers={"full_load_hours": 1000, "optional": False}, pipes={"loss_price": None})
    terms["customers"]["file"]["kwh"] = [80e3, None, None]
    with pytest.warns(fcnf.InputWarning, match="costs nothing unless you give pipes.loss_price"):
        assert fcnf.study(terms, work_limit=1).figures["energy_kwh"] == 110_000


def test_the_nodes_of_an_earlier_plan_are_an_input_too(run):
    run("", "", "-o", "first.geojson")
    assert "is an input" in run("", "", "--after", "first.geojson", "--findings", "first_nodes.geojson").err
