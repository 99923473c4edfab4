"""A study's report, in a real browser with no network."""

import json

import pytest
from playwright.sync_api import expect

import fcnf
from browser_tab import Tab
from small_studies import street

MARKUP = '<b>"Inn" & {{ bar }}</script><img src=x onerror=alert(1)>'


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, terms = tmp_path_factory.mktemp("study"), street(report={"title": MARKUP}, money={"currency": "<i>"})
    terms["customers"]["file"]["name"] = [MARKUP, "Mill", "Farm"]
    terms["sources"]["file"]["name"], terms["routes"]["file"]["name"] = "<b>", "<u>Street"
    study = fcnf.study(terms, work_limit=1, threads=1)
    study.write(folder / "report.html")
    study.write(folder / "plan.json")
    return folder


def point_at(page, tooltip):
    mark = page.locator(f'#plan g:not(.reach) > [data-tip*="{tooltip}"]').first
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_the_report_shows_the_figures_and_tooltips_and_keeps_names_as_text(browser, written):
    tab, figures = Tab(browser, written / "report.html"), json.loads((written / "plan.json").read_bytes())["figures"]
    page, tooltip = tab.page, tab.page.locator("#tooltip")
    shown = {each.get_attribute("data-figure"): each.inner_text() for each in page.locator("[data-figure]").all()}
    assert shown == {key: f"{value:,.0f}" for key, value in figures.items() if key != "gap"}

    expect(tooltip).to_be_hidden()
    point_at(page, "80,000 kWh")
    expect(tooltip).to_be_visible()
    assert tooltip.inner_text().splitlines()[:3] == [MARKUP, "Connected to <b>", "40 kW, 80,000 kWh a year"]
    point_at(page, "DN 50, 50.0 m")
    assert tooltip.inner_text() == "<u>Street\nDN 50, 50.0 m\nPeak load 60 kW, 86% full\nCapital 15,000 <i>"

    assert page.title() == page.locator("h1").inner_text() == MARKUP
    assert page.locator("#plan .source text").text_content() == "<b>"
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    assert page.locator("b, i, u, img").count() == 0
    assert (tab.errors, tab.requests) == ([], [page.url])


def test_the_scale_is_true_at_any_zoom_and_the_report_fits_the_paper(browser, written):
    tab = Tab(browser, written / "report.html")
    for _ in range(2):
        bar, main = (
            tab.page.locator(selector).first.evaluate("path => path.getBBox().width * path.getScreenCTM().a")
            for selector in (".scale path", '.pipe [data-tip*="DN 50, 50.0 m"]')
        )
        metres = float(tab.page.locator(".scale text").text_content().removesuffix(" m"))
        assert bar / metres == pytest.approx(main / 50, rel=0.01)
        tab.page.get_by_label("Zoom in").click()
    assert tab.page.locator(".scale text").text_content() == "10 m"

    tab.page.emulate_media(media="print")
    tab.page.set_viewport_size({"width": 672, "height": 1000})  # A4, less its margins
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 672
    expect(tab.page.get_by_label("Zoom in")).to_be_hidden()
    assert tab.errors == []
