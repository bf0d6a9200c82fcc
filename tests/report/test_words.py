"""Findings, labels and the flow diagram say what the tables hold, and no more."""

import html
import re

import pytest

import atrisk
from atrisk import reference
from atrisk.report.page import page
from support.small import ROOT, register, study, table


def run(text, analysis, **output):
    cells = table(text)
    by = [
        c
        for c in cells
        if c not in ("site", "definition", "age", "period", "events", "person_years")
    ]
    cells = cells if "age" in cells else cells.assign(age="0")
    settings = {"cells": {"source": cells, "by": by}, "analysis": [{"name": "a", **analysis}]}
    return atrisk.Study(settings | {"output": output}).run()


def text_of(results):
    body = page(results, {}).partition("<body>")[2].partition('<h2 id="sql">')[0]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def finding(text, kind="rates", **keys):
    return run(text, {"kind": kind, **keys}).presenters()[0].finding()


# The exact limits of counts: 20 has 12.2-30.9, 30 has 20.2-42.8, and 100 has 81.4-121.6.
@pytest.mark.parametrize(
    ("men", "expected"),
    [
        (
            100,
            "The rate of lung cancer was higher in men, at 100.0 per 1,000 person-years (95% CI "
            "81.4-121.6), than in women, at 20.0 (12.2-30.9).",
        ),
        (
            30,
            "The rate of lung cancer was 30.0 per 1,000 person-years (95% CI 20.2-42.8) in men and "
            "20.0 (12.2-30.9) in women; these intervals overlap.",
        ),
    ],
)
def test_a_rate_is_higher_only_if_the_intervals_are_apart(men, expected):
    cells = f"site,sex,events,person_years\nlung,male,{men},1000\nlung,female,20,1000"
    assert finding(cells, by=["sex"], per=1000) == expected


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [(20, 100, "rose from 20.0"), (100, 20, "fell from 100.0"), (20, 30, "was 20.0")],
)
def test_a_rate_rises_or_falls_only_if_the_intervals_are_apart(first, last, words):
    cells = f"period,events,person_years\n2000,{first},1000\n2001,500,1000\n2002,{last},1000"
    found = finding(cells, by=["period"], per=1000)
    assert found.startswith(f"The rate {words}")
    assert re.search(r"in 2000 .* in 2002", found)


def test_the_highest_rates_pass_over_a_site_within_one_already_named():
    counts = {"intestine": 100, "colon": 90, "lung": 30, "liver": 25, "kidney": 20}
    cells = "site,events,person_years\n" + "\n".join(f"{s},{n},1000" for s, n in counts.items())
    assert re.findall(r"for (\w+)", finding(cells)) == ["intestinal", "lung", "liver"]


def test_definitions_are_compared_in_percent():
    cells = """site,definition,events,person_years
        prostate,aggregate,937,1000
        prostate,site_specific,1000,1000
        breast,aggregate,1083,1000
        breast,site_specific,1000,1000
        larynx,aggregate,2,1000
        larynx,site_specific,1,1000"""
    assert finding(cells, "compare_definitions").startswith(
        "Counting with the aggregate population lowers the rate of prostate cancer by 6.3% and "
        "raises that of breast cancer by 8.3%."
    )


@pytest.mark.parametrize(
    ("observed", "verdict"), [(100, "more than"), (30, "compatible with"), (20, "fewer than")]
)
def test_observed_differs_from_expected_only_if_the_interval_leaves_out_1(observed, verdict):
    cells = f"events,person_years\n{observed},1000"
    found = finding(cells, "sir", reference={"age": [0], "rate": [3500]})
    assert found.startswith(f"The {observed} cases were {verdict} the 35.0 expected")


@pytest.mark.parametrize(
    ("both", "verdict"), [(900, "greater than"), (410, "compatible with"), (100, "smaller than")]
)
def test_joint_effects_depart_from_their_sum_only_if_the_interval_leaves_out_0(both, verdict):
    cells = f"a,b,events,person_years\n0,0,100,1e4\n0,1,200,1e4\n1,0,300,1e4\n1,1,{both},1e4"
    assert f"was {verdict} the sum" in finding(cells, "interaction", exposures=["a", "b"])


@pytest.mark.parametrize(
    ("men", "claim", "ratio"),
    [
        # The standard error of the logarithm is the root of 1/100 + 1/men.
        (200, "was higher", "2.00 (95% CI 1.57-2.54)"),
        (50, "was lower", "0.50 (95% CI 0.36-0.70)"),
        (120, "was not clearly higher or lower", "1.20 (95% CI 0.92-1.56)"),
    ],
)
def test_a_model_claims_a_difference_only_if_the_interval_leaves_out_1(men, claim, ratio):
    cells = f"site,sex,events,person_years\nlung,male,{men},1000\nlung,female,100,1000"
    assert finding(cells, "poisson", factors=["sex"]) == (
        f"The rate of lung cancer {claim} in men than in women: the rate ratio was {ratio}."
    )


def test_a_ratio_within_an_interaction_is_said_to_be_at_the_other_s_baseline():
    cells = "a,b,events,person_years\n0,0,100,1e4\n0,1,200,1e4\n1,0,300,1e4\n1,1,90,1e4"
    found = finding(cells, "poisson", formula="a * b")
    assert "both with b \u201c0\u201d: the adjusted rate ratio was 3.00" in found


EDUCATION = "edu,age,events,person_years\n1,45,20,1000\n2,45,100,1000\n1,65,20,1000\n2,65,100,1000"
LABELS = {"edu": {"title": "years at school", "levels": {"1": "under 9", "2": "9 or more"}}}


def test_labels_reach_headings_findings_tables_and_figures_but_no_csv():
    results = run(EDUCATION, {"kind": "rates", "by": ["edu"]}, labels=LABELS)
    text = text_of(results)
    assert "Rates by years at school" in text
    assert "higher with years at school \u201c9 or more\u201d" in text
    assert "Years at school Events Person-years Rate (95% CI) under 9 40" in text
    assert not re.search(r"\b[Ee]du\b", text)
    ticks = results.figures()["a"].axes[0].get_yticklabels()
    assert ticks[0].get_text() == "Years at school: under 9"
    assert list(results.tables["a"]["edu"].astype(str)) == ["1", "2"]
    assert "under 9" not in text_of(run(EDUCATION, {"kind": "rates", "by": ["edu"]}))


def test_a_model_s_levels_and_a_figure_s_ticks_are_age_groups():
    model = {"kind": "poisson", "factors": ["age", "edu"], "title": "My own heading"}
    text = text_of(run(EDUCATION, model, labels=LABELS))
    assert all(words in text for words in ("Age 45-64", "65+", "school under 9", "My own heading"))
    [axes] = run(EDUCATION, {"kind": "rates", "by": ["age"]}).figures()["a"].axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["45-64", "65+"]


def test_mistaken_labels_are_pointed_out():
    [warning] = run(EDUCATION, {"kind": "rates"}, labels={"eddu": {"title": "x"}}).warnings
    assert warning == "output.labels.eddu: the study has no such factor. Did you mean 'edu'?"
    with pytest.raises(atrisk.StudyError, match="two levels have the label 'x'"):
        run(EDUCATION, {"kind": "rates"}, labels={"edu": {"levels": {"1": "x", "2": "x"}}})


def test_the_flow_has_two_stages_and_its_days_start_from_those_lived():
    people = register(
        """A,male,1950-01-01,,,
        B,male,2000-12-22,,,
        C,male,2020-01-01,,,
        D,male,1950-01-01,1990-01-01,,
        E,male,1950-01-01,1940-01-01,,
        F,male,1950-01-01,,,""",
        "A,2000-01-31,C18\nF,1990-01-01,C18",
    )
    settings = study(people | {"exclude_impossible": True}, end="2000-12-31")
    text = text_of(atrisk.Study(settings).run())
    assert (
        "6 persons in the input 1 excluded Impossible record 1 5 persons eligible 3 excluded "
        "Born after the study period 1 Died before the study period 1 "
        "Diagnosed before follow-up began 1 2 persons followed 0 person-years 1 event"
    ) in text
    # A and F lived all 366 days, and B 10. A was at risk for 31, and F for none.
    assert (
        "by the eligible persons 742 2 After a diagnosis that ends the time at risk \u2212701 "
        "\u22122 Analysed 41 0"
    ) in text


def test_incidence_and_mortality_each_get_a_finding():
    people = register(
        "person_id,sex,birth_date,death_date,cause_of_death\nA,male,1950-01-01,2000-12-31,C18",
        "A,2000-01-31,C18",
    )
    settings = study(people, definitions=["all_tumours", "deaths"]) | {
        "definitions": {"deaths": {"outcome": "death"}},
        "analysis": [{"name": "r", "kind": "rates"}],
    }
    text = text_of(atrisk.Study(settings).run())
    assert re.search("The rate for colon cancer was .* The rate for death from colon cancer", text)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([100, 110, 121, 133], "rose from 2000 to 2003: the average change was 9.97% a year"),
        ([133, 121, 110, 100], "fell"),
        ([100, 120, 95, 110], "showed no clear trend"),
    ],
)
def test_a_trend_rises_or_falls_only_if_its_interval_leaves_out_0(counts, words):
    cells = "\n".join(f"{2000 + n},{count},1000" for n, count in enumerate(counts))
    assert finding(f"period,events,person_years\n{cells}", "trend").startswith(f"The rate {words}")


@pytest.mark.slow
def test_an_analysis_of_patients_has_its_own_flow_under_its_heading():
    people = register(
        "A,male,1950-01-01,,,\nB,male,1950-01-01,,,", "A,2000-01-31,C18\nB,1990-01-01,C18"
    )
    analysis = {"name": "s", "title": "Own", "kind": "survival", "estimator": "observed"}
    results = atrisk.Study(study(people) | {"analysis": [analysis]}).run()
    assert (
        "Own 2 patients in the input 1 excluded Diagnosed before the chosen years 1 "
        "1 patient analysed Figure 1."
    ) in text_of(results)
    assert "<select" not in page(results, {})


def test_every_source_that_a_kind_cites_is_in_the_bibliography():
    code = " ".join(p.read_text("utf-8") for p in (ROOT / "engine/atrisk/analyses").rglob("*.py"))
    cited = set(re.findall(r"\[@(\w+)\]", code))
    assert len(cited) > 5
    assert cited <= set(reference.names("bibliography", "key"))
