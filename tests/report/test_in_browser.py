"""The report in Chromium: as a reader clicks through it, without JavaScript, and in print."""

import re
import shutil

import pandas as pd
import pytest

import atrisk
from atrisk.demo.folder import write_demo
from support.engines import absent, imported
from support.small import register, study

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# With 1,000 person-years each, a count is also its rate per 1,000.
COUNTS = {
    ("colon", "female"): (9, 8),
    ("colon", "male"): (1200, 1100),
    ("lung", "female"): (100, 95),
    ("lung", "male"): (30, 20),
}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or absent("Chromium")
    imported("playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Runs a study and opens its report, which must ask for no other file and log no error."""
    faults, contexts = [], []

    def open_report(settings, **options):
        atrisk.Study(settings).run(tmp_path)
        contexts.append(browser.new_context(offline=True, **options))
        contexts[-1].grant_permissions(["clipboard-read"])
        page, address = contexts[-1].new_page(), (tmp_path / "report.html").as_uri()
        page.on("console", faults.append)
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url))
        page.goto(address)
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert faults == []


def counted():
    rows = [
        (site, definition, sex, 0, events, 1000)
        for (site, sex), both in COUNTS.items()
        for definition, events in zip(("aggregate", "site_specific"), both, strict=True)
    ]
    cells = pd.DataFrame(
        rows, columns=["site", "definition", "sex", "age", "events", "person_years"]
    )
    analysis = {"name": "r", "kind": "rates", "by": ["sex"], "per": 1000}
    return {"cells": {"source": cells}, "analysis": [analysis]}


def on_show(page):
    """The table's visible rows, each without its rates."""
    rows = page.locator(".table tbody tr:visible").all()
    texts = (row.locator("td:visible").all_text_contents() for row in rows)
    return [" ".join(text for text in row if "(" not in text) for row in texts]


def copied(page, kind="text/plain"):
    page.get_by_role("button", name="Copy").click()
    read = "async kind => (await (await navigator.clipboard.read())[0].getType(kind)).text()"
    return page.evaluate(read, kind)


def test_choosing_sorting_and_copying(opened):
    page = opened(counted())
    at_first = [
        "Colon female 9 8",
        "Colon male 1,200 1,100",
        "Lung female 100 95",
        "Lung male 30 20",
    ]
    assert on_show(page) == at_first
    heading = page.get_by_role("button", name="Aggregate")
    for order in ([0, 3, 2, 1], [1, 2, 3, 0], [0, 1, 2, 3]):
        heading.click()
        assert on_show(page) == [at_first[n] for n in order]

    page.get_by_label("Sex").select_option("male")
    assert on_show(page) == ["Colon male 1,200 1,100", "Lung male 30 20"]
    # The site was left blank below its first row, which has now gone.
    assert page.locator(".table tr:visible td.repeat").count() == 0
    page.get_by_role("combobox", name="Definition").select_option("Site-specific")
    page.get_by_role("combobox", name="Site").select_option("Lung")
    assert on_show(page) == ["Lung male 20"]
    assert page.get_by_role("status").text_content() == "1 of 4 rows are chosen."
    # The exact limits of a count of 20 are 12.22 and 30.89.
    assert copied(page) == "Site\tSex\tSite-specific\tn\nLung\tmale\t20.0 (12.2-30.9)\t20"

    for name in ("Site", "Sex", "Definition"):
        page.get_by_role("combobox", name=name).select_option("All")
    assert on_show(page) == at_first


def test_withheld_values_sort_last_and_labels_are_copied_as_text(opened):
    names = ["=1+1", "5-9", '"><img src=x>', "10-14"]
    cells = pd.DataFrame({"sex": "male", "g": names, "events": [50, 2, 70, 7], "person_years": 1e3})
    settings = {
        "cells": {"source": cells.assign(age=0), "by": ["g"]},
        "analysis": [{"name": "r", "kind": "rates", "by": ["g"]}],
        "output": {"threshold": 5},
    }
    page = opened(settings)
    for expected in (["7", "50", "70", "*"], ["70", "50", "7", "*"]):
        page.get_by_role("button", name="Events").click()
        assert page.locator(".table td:nth-child(2)").all_text_contents() == expected
    firsts = {line.split("\t")[0] for line in copied(page).splitlines()}
    assert firsts == {"G", "'=1+1", "5-9", "'\"><img src=x>", "10-14"}
    assert "<img" not in copied(page, "text/html")


def test_the_flow_diagram_follows_the_choice_and_contents_lead_there(opened):
    people = register(
        "A,male,1950-01-01,,,\nB,male,1950-01-01,,,\nC,male,1950-01-01,,,",
        "A,2004-12-31,C18\nB,1990-01-01,C34",
    )
    page = opened(study(people, sites=["colon", "lung"]), viewport={"width": 900, "height": 300})
    page.get_by_role("link", name="Study population").click()
    assert 0 < page.locator("#flow").bounding_box()["y"] < 100
    assert "3 persons followed" in page.locator(".flow:visible").inner_text()
    page.get_by_label("Site").select_option("Lung")
    text = " ".join(page.locator(".flow:visible").inner_text().split())
    assert "1 excluded Diagnosed before follow-up began 1 2 persons followed" in text


def test_it_reads_without_javascript(opened):
    page = opened(counted(), java_script_enabled=False)
    assert len(on_show(page)) == 4
    assert page.locator("button:visible, select:visible").count() == 0
    assert page.locator(".flow:visible").count() == 1


def test_print_has_every_row_and_no_controls(opened):
    cells = pd.DataFrame({"age": range(100), "events": 10, "person_years": 1000})
    analysis = {"name": "r", "kind": "rates", "by": ["age"]}
    page = opened({"cells": {"source": cells, "age": list(range(100))}, "analysis": [analysis]})
    is_cut = "rows => rows.scrollHeight > rows.clientHeight + 1"
    assert page.locator(".rows").evaluate(is_cut)
    page.emulate_media(media="print")
    assert not page.locator(".rows").evaluate(is_cut)
    assert not page.locator(".copy").is_visible()


@pytest.mark.parametrize(
    ("name", "persons", "figures"),
    [
        ("linked", 20_000, 7),
        ("registry", 50_000, 6),
        ("sweden", 5000, 9),
        ("denmark", 100_000, 2),
        ("mazandaran", None, 12),
        ("oral", 4000, 2),
    ],
)
def test_demo_reports_fit_the_page(opened, name, persons, figures, tmp_path):
    page = opened(write_demo(name, tmp_path, persons, 1))
    page.get_by_text("The SQL that yields the cells").click()
    too_wide = "all => all.filter(e => e.clientWidth && e.scrollWidth > e.clientWidth + 1).length"
    assert page.locator("html, body *").evaluate_all(too_wide) == 0
    too_tall = "all => all.filter(e => e.scrollHeight > e.clientHeight + 1).length"
    assert page.locator(".shaft").evaluate_all(too_tall) == 0
    drawn = page.locator("img").evaluate_all("all => all.filter(e => e.naturalWidth).length")
    assert drawn == len(list(tmp_path.glob("*.svg"))) >= figures
    prose = " ".join(page.locator("h2, main > p").all_text_contents())
    assert not re.search(r"\[@|\bnan\b|  \w|\.\.", prose)
