"""A study's plan and figures, against sums by hand, enumeration and the written layers."""

import json
import math
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import fcnf
from small_layers import frame
from small_studies import ANNUITY, SIZES, Square, street

pytestmark = pytest.mark.filterwarnings("ignore::fcnf.InputWarning")


def study(terms, **keywords):
    return fcnf.study(terms, **{"work_limit": 2, "threads": 1} | keywords)


def figures_for(energy, capital, watts, **further):
    profit = energy * (0.12 - 0.05) - 0.05 * 8.76 * watts - 500 - ANNUITY * capital
    figures = {"profit": profit, "profit_bound": profit, "npv": profit / ANNUITY, "revenue": 0.12 * energy}
    return figures | {"capital": capital, "energy_kwh": energy, "loss_kwh": 8.76 * watts, **further}


def assert_figures(found, expected):
    assert {key: found.figures[key] for key in expected} == pytest.approx(expected, rel=1e-6)


# The inn and the mill: 60 m of DN 50 to the inn's corner, 5 m of it to the inn, and 50 + 5 m of DN 25 to the mill.
BOTH = 130_000, 10_000 + 2 * 2000 + 65 * 300 + 55 * 200, 65 * 15 + 55 * 10
INN = 80_000, 10_000 + 2000 + 65 * 300, 65 * 15


def test_a_street_of_three_houses_by_hand():
    """The farm would bring 1,400 a year, and its 205 m of pipe cost more than 4,000."""
    found = study(street())
    assert_figures(found, figures_for(*BOTH, customers=2, peak_kw=60, main_m=110, service_m=10))
    assert found.figures["heat_density"] == pytest.approx(130_000 / 120)
    assert found.status == "optimal"
    assert found.tables["customers"]["Customer"] == ["Inn", "Mill"]
    assert found.tables["mains"]["Length (m)"] == pytest.approx([50, 60])


@pytest.mark.parametrize(("budget", "expected"), [(44_500, BOTH), (44_499, INN), (31_500, INN)])
def test_the_street_under_a_budget(budget, expected):
    assert_figures(study(street(limits={"budget": budget})), figures_for(*expected))


def test_a_budget_that_buys_nothing_gives_an_empty_plan_and_a_report(folder):
    found = study(street(limits={"budget": 20_000}))
    assert_figures(found, {"profit": 0, "profit_bound": 0, "customers": 0, "capital": 0, "heat_density": 0})
    for name in ("report.html", "plan.xlsx", "plan.gpkg"):
        found.write(name)
    assert "No customer is worth connecting" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("sections", [{"limits": {"serve_at_least": "90%"}}, {"customers": {"optional": False}}])
def test_the_farm_is_served_if_it_must_be(sections):
    expected = figures_for(150_000, BOTH[1] + 2000 + 205 * 200, BOTH[2] + 205 * 10, customers=3)
    assert_figures(study(street(**sections)), expected)


def test_capital_for_each_kw_follows_the_load_after_diversity():
    found, peak = study(street(pipes={"diversity": "thermos"}, sources={"capital_per_kw": 100})), 0.81 * 60
    expected = figures_for(BOTH[0], BOTH[1] + 100 * peak, BOTH[2], peak_kw=peak)
    expected["profit_bound"] += ANNUITY * 100 * (peak - (0.62 + 0.38 / 3) * 60)  # as if all three were behind the plant
    assert_figures(found, expected)


@pytest.mark.parametrize(("slack", "customers"), [(1, 2), (-1, 1)])
def test_a_budget_holds_for_capital_that_the_model_only_approximates(slack, customers):
    sections = {"pipes": {"diversity": "thermos"}, "sources": {"capital_per_kw": 100}}
    assert study(street(**sections, limits={"budget": BOTH[1] + 4860 + slack})).figures["customers"] == customers


def test_an_existing_pipe_costs_only_its_losses_and_may_get_a_new_one_beside_it():
    terms = street(routes={"existing": "pipe"})
    terms["routes"]["file"]["pipe"] = "dn25"
    capital = 10_000 + 2 * 2000 + (10 + 5) * 300 + (50 + 5) * 200  # the first 50 m hold 30 of the 60 kW
    assert_figures(study(terms), figures_for(130_000, capital, 15 * 15 + (100 + 50 + 5) * 10, main_m=160))
    terms["customers"]["optional"] = False
    capital = 10_000 + 3 * 2000 + (10 + 50 + 5) * 300 + (5 + 5) * 200  # for 70 kW, a larger pipe takes their place
    assert_figures(study(terms), figures_for(150_000, capital, 65 * 15 + (250 + 10) * 10, main_m=310))


def test_sources_that_share_a_customer_share_its_energy():
    terms = street(sources={"capacity": "most", "price": "fuel", "capital": 0, "yearly_cost": 0})
    terms["sources"]["file"] = frame(["POINT (0 -10)", "POINT (50 -10)"], most=[30, 30], fuel=[0.02, 0.04])
    terms["customers"]["file"]["kwh"] = [200e3, 50e3, 0]
    found = study(terms)
    assert found.tables["sources"]["Energy (kWh a year)"] == pytest.approx([125e3, 125e3])
    assert found.tables["yearly account"]["Amount (€ a year)"][:2] == pytest.approx([30_000, -7500])


def test_a_fibre_network_needs_none_of_the_terms_of_heat(folder):
    layers = street()
    terms = {name: {"file": layers[name]["file"]} for name in ("routes", "customers", "sources")}
    terms["customers"] |= {"demand": 1, "yearly_fee": 600, "optional": True}
    found = study(terms | {"pipes": {"capex_per_m": 80}, "money": {"interest": 0, "years": 20}})
    assert_figures(found, {"profit": 1200 - 120 * 80 / 20, "npv": 14_400, "customers": 2, "loss_kwh": 0})
    found.write("report.html")
    assert "kW" not in (folder / "report.html").read_text("utf-8") + str(found)


@pytest.mark.parametrize("seed", range(8))
def test_no_forest_earns_more_than_the_bound(seed):
    """The squares have unequal hours and prices, capital by size, existing and forced pipes, diversity and limits."""
    square = Square(seed)
    found, best = study(square.terms, work_limit=0.5).figures, square.best_profit()
    assert found["profit_bound"] >= best - 1e-6
    assert square.limits or found["profit"] >= best - 1e-6
    assert found["profit"] <= (
        best + 1e-6 if square.is_diverse else found["profit_bound"]
    )  # a split flow may earn more


def test_with_one_source_allowed_each_price_is_tried():
    """The relaxation takes the dearest plant here, and the plan that corrects it is still far from the best."""
    assert study(Square(47).terms, work_limit=6).figures["profit"] == pytest.approx(Square(47).best_profit())


def test_every_figure_follows_from_the_written_layers(command):
    command("example", ".", "--study")
    text = Path("study.toml").read_text("utf-8").replace("# capital_per_kw", "capital_per_kw")
    plants = geopandas.read_file("plants.geojson").assign(max_kw=1000)
    plants.to_file("plants.geojson")
    Path("study.toml").write_text(text.replace("optional = true", ""), "utf-8")
    outputs = ("-o", "plan.gpkg", "-o", "plan.json", "-o", "plan.xlsx")
    assert command("study", "study.toml", "--work-limit", 0.3, *outputs).code == 0

    arcs, nodes = (geopandas.read_file("plan.gpkg", layer=name) for name in ("arcs", "nodes"))
    pipes = arcs[arcs.to_build].join(pd.read_csv("sizes.csv", index_col="name").add_prefix("its_"), on="size")
    metres, houses = pipes.to_crs("+proj=stere +lat_0=51 +lon_0=10").length, nodes[nodes.served == 1].set_index("name")
    ends = zip(pipes["from"], pipes.to, pipes.flow, strict=True)
    tree = nx.DiGraph((start, end) if flow > 0 else (end, start) for start, end, flow in ends)

    def behind(node):
        return houses.loc[houses.index.intersection([node, *nx.descendants(tree, node)])]

    def load(node):
        kw = behind(node).kw
        factor = 0.449677646267461 + 0.551234688 / (1 + (len(kw) / 53.84382392) ** 1.762743268)
        return max(min(factor, 1) * kw.sum(), kw.max())

    assert (np.array([*map(load, np.where(pipes.flow > 0, pipes.to, pipes["from"]))]) <= pipes.its_capacity).all()
    peak, loss = plants["name"].map(load), 8.76 * metres @ pipes.its_loss_w_per_m
    capital = (metres * pipes.factor.fillna(1)) @ pipes.its_capex_per_m + 3000 * len(houses)
    capital += (plants.capital + 300 * peak).sum()
    bought = sum(behind(plant.name).kwh.sum() * plant.eur_per_kwh for plant in plants.itertuples())
    annuity, energy, is_service = 0.05 / (1 - 1.05**-30), houses.kwh.sum(), pipes.to.isin(houses.index)
    profit = 0.12 * energy - bought - 0.05 * loss - plants.yearly_cost.sum() - annuity * capital
    figures = json.loads(Path("plan.json").read_bytes())["figures"]
    bound = figures.pop("profit_bound")
    expected = {"profit": profit, "gap": bound / profit - 1, "npv": profit / annuity, "capital": capital}
    expected |= {"revenue": 0.12 * energy, "customers": 153, "peak_kw": peak.sum(), "energy_kwh": energy}
    expected |= {"loss_kwh": loss, "main_m": metres[~is_service].sum(), "service_m": metres[is_service].sum()}
    assert figures == pytest.approx(expected | {"heat_density": energy / metres.sum()}, rel=1e-5)
    assert bound > profit and peak.max() <= 1000

    sheets = pd.read_excel("plan.xlsx", sheet_name=None, engine="openpyxl")
    assert (len(sheets["pipes"][:-1]), len(sheets["customers"][:-1])) == (len(pipes), 153)
    totals = {"yearly account": ("Profit", "profit"), "capital": ("Total", "capital"), "mains": ("Total", "main_m")}
    for name, (label, figure) in totals.items():
        *amounts, total = sheets[name].iloc[:, 1]
        assert (sheets[name].iloc[-1, 0], sum(amounts), total) == (label, *[pytest.approx(figures[figure])] * 2)
    assert command("check", "plan.gpkg", "plan.json").code == 0


def test_a_customer_who_is_cut_off_is_named_and_only_the_json_is_written(folder):
    terms = street(routes={"force": "rule"}, customers={"optional": False})
    terms["routes"]["file"] = frame(["LINESTRING (0 0, 200 0)", "LINESTRING (200 0, 300 0)"], rule=[None, "closed"])
    found = study(terms)
    assert (found.status, found.figures) == ("infeasible", None)
    assert "Farm" in str(found)
    found.write("plan.json")
    assert json.loads((folder / "plan.json").read_bytes())["figures"] is None
    with pytest.raises(fcnf.InputError, match="no plan"):
        found.write("report.html")


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_later_phase_pays_only_for_what_it_adds(folder, ending):
    per_kw = {"capital_per_kw": 10}
    study(street(sources=per_kw, limits={"budget": 35_000})).write(first := f"first.{ending}")
    terms = street(sources=per_kw)
    houses = terms["customers"]["file"]
    shed = frame([shapely.box(15, 5, 25, 15)], name=["Shed"], kw=[1.0], kwh=[100.0])  # it splits the earlier main
    terms["customers"]["file"] = pd.concat([shed, houses.assign(name=["Hotel", "Mill", "Farm"])]).to_crs(4326)
    (second := study(terms, after=first)).write("second.gpkg")
    expected = figures_for(BOTH[0], BOTH[1] - INN[1] + 10 * 20, BOTH[2], customers=2, main_m=110)
    assert_figures(second, {key: value for key, value in expected.items() if key != "profit_bound"})
    terms["customers"]["price"] = 0.01
    assert_figures(study(terms | {"after": "second.gpkg"}), {"capital": 0, "customers": 2, "loss_kwh": 8.76 * BOTH[2]})


def test_a_phase_may_follow_a_plain_solution_and_tells_of_what_it_cannot_find(folder):
    layers = {name: street()[name]["file"] for name in ("routes", "customers", "sources")}
    sizes = SIZES.rename(columns={"capex_per_m": "fixed_cost_per_m"})
    fcnf.write(fcnf.solve(fcnf.build(**layers, demand="kw", sizes=sizes), work_limit=1), "plan.gpkg")
    with pytest.warns(fcnf.InputWarning, match="nothing at the place of 1 site: Farm"):
        found = study(street(customers={"file": layers["customers"][:2]}), after="plan.gpkg")
    assert_figures(found, {"capital": 0, "customers": 2})


def test_a_sweep_solves_each_value_and_keeps_the_study_itself(folder):
    vary = {"limits.budget": np.array([50_000, 0, 32_000]), "customers.price": [0.12, 0.4]}
    found = study(street(), vary=vary, threads=2)
    assert_figures(found, figures_for(*BOTH))
    rows = found.sweeps["limits.budget"]
    assert [row["value"] for row in rows] == [0, 32_000, 50_000]
    profits = [0, figures_for(*INN)["profit"], figures_for(*BOTH)["profit"]]
    assert [row["figures"]["profit"] for row in rows] == pytest.approx(profits)
    assert found.tables["customers.price"]["Customers"] == [2, 3]
    found.write("report.html")
    assert "Main Street\nLaid in 1 of 5 plans" in (folder / "report.html").read_text("utf-8")


def test_a_gap_is_one_of_the_profit_and_a_work_limit_repeats(command):
    command("example", ".", "--study")
    first, second = (fcnf.study("study.toml", work_limit=0.1, threads=2).figures for _ in range(2))
    assert first == second
    loose = fcnf.study("study.toml", work_limit=math.inf, gap=1.0)
    assert 0 < loose.figures["gap"] <= 1 and loose.solution.stopped_by == "gap"


def test_losses_are_priced_by_the_kwh_whatever_is_sold(folder):
    found = study(street(report={"demand_unit": "MW", "energy_unit": "MWh"}))
    assumed = found.tables["assumptions"]
    assert assumed["Unit"][assumed["Item"].index("Price of lost energy")] == "€/kWh"
    found.write("report.html")
    assert "of what is sold" not in (folder / "report.html").read_text("utf-8")


def test_two_customers_at_one_point_keep_their_own_pipes_in_a_later_phase(folder):
    flats = frame(["POINT (50 10)"] * 2, name=["Up", "Down"], kw=[20.0, 20.0], kwh=[80e3, 80e3])
    (first := study(terms := street(customers={"file": flats}))).write("first.gpkg")
    assert_figures(study(terms, after="first.gpkg"), {"capital": 0, "loss_kwh": first.figures["loss_kwh"]})


def test_a_study_without_a_plan_names_its_whole_budget_and_shows_its_sweep():
    terms = street(sources={"force": "rule"}, customers={"optional": False}, limits={"budget": 20_000})
    terms["sources"]["file"]["rule"] = "open"
    summary = str(study(terms, vary={"limits.budget": [100_000]}))
    assert "from 20,000 to 87,500" in summary and "Budget of capital" in summary and "100,000" in summary


@pytest.mark.parametrize(("column", "unit"), [("capacity", "MW"), ("capex_per_m", "k€/m"), ("capex_per_m", "£/m")])
def test_sizes_in_other_units_than_the_study_s_are_refused(column, unit):
    with pytest.raises(fcnf.InputError, match="are in different units"):
        study(street(pipes={"sizes": SIZES.rename(columns={column: f"{column} ({unit})"})}))


def test_a_source_s_price_may_not_be_empty():
    plants = frame(["POINT (0 -10)", "POINT (50 -10)"], fuel=[0.02, None])
    with pytest.raises(fcnf.InputError, match=r"sources\.price: .*the cell is empty"):
        study(street(sources={"file": plants, "price": "fuel"}))
