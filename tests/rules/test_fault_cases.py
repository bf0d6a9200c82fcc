"""Small made-up inputs that invite a wrong number. Each gives the right one, or says why not."""

import shutil
import tomllib
from datetime import date

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from atrisk import StudyError
from support.small import ROOT, command, rows, totals

CASES = ROOT / "tests/cases/faults"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def case(monkeypatch):
    """A case's study as a dict, which a test may change before it runs."""

    def opened(name):
        monkeypatch.chdir(CASES / name)
        return tomllib.loads((CASES / name / "study.toml").read_text())

    return opened


def run(settings):
    return atrisk.Study(settings).run()


def warned(settings, finding, words):
    """Run a study that must warn, and see that `check` says the same."""
    results, found = run(settings), atrisk.Study(settings).check()
    assert any(words in warning for warning in results.warnings), results.warnings
    own = found[found["finding"] == finding]
    assert (own["message"] + " " + own["action"]).str.contains(words, regex=False).any()
    return results


def with_keys(settings, role, **keys):
    settings["register"][role] = {"source": settings["register"][role], **keys}
    return settings


def estimates(results, name="r"):
    return list(results.tables[name]["estimate"])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("age-band-gap", r"reference\.csv\) has no rate for age 65"),
        ("sir-closed-band-extended", r"ref\.csv\) has no rate for sex male, age 65"),
        ("reference-year-gender-pooled", 'columns = { period = "year" }'),
        ("population-repeated-rows", r"population\.csv: every row appears more than once"),
    ],
)
@pytest.mark.slow
def test_what_cannot_give_a_right_number_stops_run_and_check(tmp_path, name, message):
    study = CASES / name / "study.toml"
    with pytest.raises(StudyError, match=message):
        run(study)
    assert command("check", study).returncode == 2


def test_reference_with_its_columns_mapped(case):
    settings = case("reference-year-gender-pooled")
    reference = {"source": "reference.csv", "columns": {"period": "year"}}
    settings["analysis"][0]["reference"] = reference
    with pytest.raises(StudyError, match=r'columns = \{ sex = "gender" \}'):
        run(settings)
    reference["columns"]["sex"] = "gender"
    assert list(run(settings).tables["r"]["expected"]) == [approx(366 / 365.25 * 0.01)]


def test_closed_last_band(case):
    settings = case("closed-last-band-cells")
    right = [approx((14_000 * 20 + 14_000 * 100 + 12_500 * 300) / 40_500)]
    assert estimates(run(settings)) == right
    settings["analysis"][0]["age_range"] = [35, 64]
    assert estimates(run(settings)) == right


def test_period_bands(case):
    results = run(case("period-bands"))
    assert (list(results.cells["period"]), estimates(results)) == ([2001, 2006], [approx(7.5)])


@pytest.mark.slow
def test_numbered_age_groups(case):
    settings = case("age-group-number-as-age")
    warned(settings, "numbered_age_groups", "age_groups")
    results = run(with_keys(settings, "population", age_groups="seer"))
    assert (estimates(results), results.warnings) == ([approx(2.2)], [])


def test_unknown_age_99(case):
    results = warned(case("unknown-age-99-in-cells"), "unknown_age", "unknown in 1 row")
    assert estimates(results) == [approx(0.995 * 10 + 0.005 * 1000)]


@pytest.mark.slow
def test_crude_rate_counts_cases_of_unknown_age(case):
    settings = case("unknown-age-crude-rate")
    results = warned(settings, "unknown_age", "redistribute")
    # R: poisson.test(10, 1)$conf.int
    assert rows(results.tables["r"], "events", "estimate", "lower", "upper") == [
        (10, approx(10), approx(4.795389), approx(18.390356))
    ]
    settings["analysis"][0]["unknown_age"] = "exclude"
    assert estimates(run(settings)) == [approx(8)]


def test_lettered_category(case):
    assert list(run(case("c4a-inside-numeric-range")).cells["events"]) == [0, 0]


def test_check_quotes_the_code(case):
    found = atrisk.Study(case("check-shows-date-for-code")).check().set_index("finding")
    assert "'C421'" in found.loc["unknown_code", "message"]
    assert "'C53'" in found.loc["site_against_sex", "message"]


@pytest.mark.slow
def test_unmapped_behaviour(case):
    settings = case("icdo3-without-behaviour")
    warned(settings, "no_behaviour", "count as malignant")
    results = run(with_keys(settings, "diagnoses", columns={"behaviour": "beh"}))
    assert (results.cells["events"].sum(), results.warnings) == (1, [])


@pytest.mark.slow
def test_topography_read_as_icd10(case):
    settings = case("topography-read-as-icd10")
    warned(settings, "icdo3_as_icd10", "would be in 3 rows")
    settings["register"]["coding"] = "icdo3"
    assert list(run(settings).tables["r"]["events"]) == [1, 1, 1, 0]


@pytest.mark.slow
def test_rates_per_person_year(case):
    settings = case("reference-rate-per-person-year")
    warned(settings, "rate_unit", "per = 1")
    settings["analysis"][0]["reference"] = {"source": "reference.csv", "per": 1}
    results = run(settings)
    assert (estimates(results), results.warnings) == ([approx(365.25 / 366 / 0.03)], [])


def test_numbered_sex_labels(case):
    found = run(case("sex-labels-ignored")).tables["r"]
    assert rows(found, "sex", "events") == [("female", 1), ("male", 0)]


def test_labels_are_levels(case):
    tables = run(case("factor-levels-as-floats")).tables
    assert set(tables["r"]["stage"]) == {"Local", "Distant"}
    assert rows(tables["m"], "level", "note") == [("Local", "baseline"), ("Distant", "")]


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("dates-with-99", [(date(1950, 7, 1), date(2000, 2, 15))]),
        ("stata-date-formats", [(date(1950, 3, 4), date(2000, 2, 3)), (date(1965, 6, 1), None)]),
    ],
)
def test_dates(case, name, dates):
    found = atrisk.Study(case(name)).query("FROM persons ORDER BY person_id")
    found = found.astype(object).where(found.notna(), None)
    assert rows(found, "birth_date", "death_date") == dates


def test_columns_aligned_by_spaces_with_fractional_deaths(case):
    found = run(case("space-aligned-text")).tables["r"]
    assert rows(found, "events", "estimate") == [(12.5, approx(12.5 / 2001 * 1e5))]


def test_notes_under_the_table(case):
    results = warned(case("wonder-footer"), "notes_under_table", "3 lines of notes")
    assert rows(results.tables["r"], "events", "estimate") == [(200, approx(100))]


@pytest.mark.slow
def test_omop_export(tmp_path):
    folder = shutil.copytree(CASES / "init-omop-picks-provider", tmp_path / "cdm")
    assert run(folder / "study.toml").warnings == []
    (folder / "study.toml").unlink()
    assert command("init", folder).returncode == 0
    assert totals(run(folder / "study.toml"), "site")["lung"] == (1, 32)


def test_curve_that_reaches_one_has_no_limits(case):
    curves = run(case("curve-overflow-warning")).tables["r_curves"]
    last = curves.query("measure == 'cumulative_incidence'").groupby("group").tail(1)
    assert list(last["estimate"]) == approx([1, 1])
    assert last[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.slow
def test_aggregate_counts_nothing_before_entry(case):
    found = run(case("aggregate-counts-before-entry")).tables["s"]
    assert list(found["observed"]) == [0, 0, 0, 0]


@pytest.mark.slow
def test_site_with_no_time_is_named(case):
    settings = case("all-second-cancers-vanish")
    warned(settings, "no_time_at_risk", "nobody has time at risk of any_malignant")
    settings["cells"]["definitions"] = ["all_tumours"]
    assert totals(run(settings), "site")["any_malignant"][0] == 2


def test_clock_starts_at_the_index_tumour(case):
    cells = run(case("entry-date-resets-clock")).cells
    assert rows(cells, "since_entry", "age_at_entry", "events") == [(10, 0, 1)]


@pytest.mark.slow
def test_exposure_on_the_day_of_the_event(case):
    settings = case("exposure-on-event-day")
    warned(settings, "exposed_on_event_day", "in 4 rows")
    results = run(with_keys(settings, "exposures", lag_days=1))
    assert estimates(results, "m")[-1] == approx(0.84, abs=0.005)
    assert not any("exposures.csv" in warning for warning in results.warnings)


def test_readmissions_are_warned_of(case):
    warned(case("hospital-rows-as-events"), "repeated_event", "within 28 days")


@pytest.mark.slow
def test_latency_of_immigrants_is_warned_of(case):
    settings = case("latency-skips-immigrants")
    warned(settings, "no_latency_on_arrival", "1 person who arrived later")
    arrival = "CASE WHEN person_id = 2 THEN DATE '2003-01-01' END"
    cells = run(with_keys(settings, "persons", derive={"entry_date": arrival})).cells
    assert rows(cells, "since_entry", "events") == [(1, 0)]


def test_life_expectancy(case):
    results = warned(case("life-expectancy-open-band"), "open_band", '"constant_rate"')
    expected = results.tables["k"]["expected_time"]
    assert [expected.iloc[0], expected.iloc[-1]] == approx([82.19, 7.14], abs=0.005)


def test_life_table_after_an_index_tumour(case):
    found = run(case("life-table-empty-after-index")).tables["l"]
    assert rows(found, "site", "events") == [("breast", 1), ("lung", 1)]


def test_lifetime_risk_needs_deaths(case):
    results = warned(case("lifetime-risk-one"), "no_lifetime_risk", "mortality")
    risk = results.tables["l_risk"].query("age == 0").set_index("to_age")
    assert risk.loc[85, "estimate"] == approx(0.000085, rel=1e-3)
    assert risk.loc[np.inf, ["estimate", "lower", "upper"]].isna().all()
    assert "mortality" in risk.loc[np.inf, "note"]


@pytest.mark.slow
def test_own_rates_are_by_age_whatever_the_cells_show(case):
    settings = case("own-rates-sir-not-age-adjusted")
    assert estimates(run(settings), "s") == [approx(1)]
    settings["analysis"][0]["reference_age"] = [0]
    assert estimates(run(settings), "s") == [approx(10)]


def test_pooled_effect_is_stratified_by_the_other_exposure(case):
    effects = run(case("pooled-effect-ignores-other-exposure")).tables["i_effects"]
    assert rows(effects.query("exposure == 'a' and within == 'all'"), "method", "estimate") == [
        ("crude", approx(910 / 190)),
        ("standardised", approx(1)),
        ("mantel_haenszel", approx(1)),
    ]


@pytest.mark.slow
def test_dispersion_leaves_out_bands_with_no_events(case):
    tables = run(case("quasi-shrinks-intervals")).tables
    # R: glm(family = quasipoisson) on the ages from 60.
    dispersion = tables["quasi_tests"].query("test == 'dispersion'")
    assert rows(dispersion, "statistic", "df") == [(approx(0.94, abs=0.005), 9)]
    limits = tables["quasi"][["lower", "upper"]].iloc[-1]
    assert list(limits) == approx([1.34, 1.68], abs=0.005)


def test_trend_follows_the_labels(case):
    [note] = run(case("trend-alphabetical")).tables["m_tests"].query("test == 'trend'")["note"]
    assert note == "rate ratio 2 per level, in the order low, medium, high"


def test_cox_with_an_interaction_on_time(case):
    tables = run(case("cox-time-interaction-fails")).tables
    joint = tables["c_joint"].set_index("level")["estimate"]
    apart = tables["apart"].query("level == 'male'")["estimate"]
    assert [joint["male:0"], joint["male:1"]] == approx(list(apart))
