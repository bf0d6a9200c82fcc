"""Whatever is written in a known form is read back as it was meant."""

from calendar import month_abbr, monthrange
from datetime import date
from math import inf
from unittest.mock import Mock

import duckdb
import pandas as pd
import pytest
from hypothesis import example, given, seed, settings
from hypothesis import strategies as st

from atrisk.engines.duckdb.backend import DuckDB
from atrisk.inputs.fields import AMOUNT, COUNT, DATE, MEASURE, fields_of, optional
from atrisk.inputs.reader import Reader
from atrisk.inputs.table import Table
from atrisk.labels.bands import age_band
from atrisk.plan import Plan
from atrisk.plan.values import with_shortcut
from atrisk.spec.sources import Source
from atrisk.spec.study import Spec
from support.small import ROOT, register, study

few = settings(max_examples=6, deadline=None, database=None)
many = settings(max_examples=300, deadline=None, database=None)
CONNECTION = duckdb.connect()
DAYS = st.dates(date(1600, 1, 1), date(2999, 12, 31)) | st.sampled_from(
    [date(1900, 2, 28), date(2000, 2, 29), date(9999, 12, 31)]
)
FORMS = [
    *("%Y-%m-%d", "%Y%m%d", "%Y%m%d.0", "%Y/%m/%d", "%Y.%m.%d", "%d%b%Y", "%d-%b-%Y", "%d %B %Y"),
    *("%B %d, %Y", "%d%b%Y:00:00:00", "%Y-%m-%dT23:59:59.5", "%Y-%m-%d 00:00:00+01", " %Y%m%d "),
]
ORDERED = {
    "dmy": ["%d.%m.%Y", "%d/%m/%Y", "%d-%m-%Y 08:30"],
    "mdy": ["%m/%d/%Y", "%m/%d/%Y 1:05 PM"],
}


def read(frame, fields, rule="middle", **keys):
    """A table's `input_` step, in the table's order."""
    with DuckDB(CONNECTION, ROOT) as backend:
        source = Source(source=frame.astype("string").assign(n=range(len(frame))), **keys)
        reader = Reader("persons", Table("persons", source, backend), rule)
        reader.read(fields, {})
        reader.keep("n", reader.table.require("n").sql)
        step = reader.step(has_ranges=False)
        run = backend.evaluate(Plan().with_steps(step), [step.name])[step.name]
        # A run may take shortcuts. The step as written, which is what is exported, takes none.
        found, exported = (
            rows.sort_values("n", ignore_index=True) for rows in (run, backend.fetch(step.query))
        )
    pd.testing.assert_frame_equal(found, exported)
    return found


def dates_of(texts, **keys):
    found = read(pd.DataFrame({"on_date": texts}), {"on_date": DATE}, **keys)
    assert list(found["fault"].notna()) == list(found["on_date"].isna())
    return [None if pd.isna(day) else day for day in found["on_date"]]


@pytest.mark.parametrize("order", ORDERED)
@seed(1)
@few
@given(data=st.data())
def test_dates_in_a_mix_of_forms(order, data):
    pairs = st.tuples(DAYS, st.sampled_from(FORMS + ORDERED[order]))
    written = [*data.draw(st.lists(pairs, min_size=30)), (date(2002, 3, 15), ORDERED[order][0])]
    assert dates_of([day.strftime(form) for day, form in written]) == [day for day, _ in written]


@pytest.mark.parametrize("form", [*FORMS, *ORDERED["dmy"], *ORDERED["mdy"]])
@seed(2)
@settings(few, max_examples=2)
@given(days=st.lists(DAYS, min_size=20))
@pytest.mark.slow
def test_dates_in_one_form(form, days):
    days = [*days, date(2002, 3, 15), date(2000, 2, 29), date(9999, 12, 31)]
    assert dates_of([day.strftime(form) for day in days]) == days


@pytest.mark.parametrize(
    "form",
    ["{0}-{1:02}-{2:02}", "{0}{1:02}{2:02}", "{2:02}.{1:02}.{0}", "{2}/{1}/{0}", "{1}-{2}-{0}"],
)
@pytest.mark.parametrize("padding", ["", " \N{NO-BREAK SPACE}"])
@pytest.mark.parametrize("missing", [False, True])
def test_dates_in_one_layout_are_read_by_a_shortcut(monkeypatch, form, padding, missing):
    shortcut = Mock(wraps=with_shortcut)
    monkeypatch.setattr("atrisk.inputs.reader.with_shortcut", shortcut)
    real = [(1600, 1, 2), (2000, 2, 29), (2999, 12, 13), (9999, 12, 31)]
    texts = [padding + form.format(*day) for day in [*real, (1900, 2, 29), (2001, 4, 31)]]
    keys = {"missing": [texts[0].strip()]} if missing else {}
    empty = [None, "", " ", "NA", "0", "00000000", "0000-00-00"]
    found = read(pd.DataFrame({"on_date": texts + empty}), {"on_date": optional(DATE)}, **keys)
    assert shortcut.call_count == 1
    assert list(found["on_date"].dropna()) == [
        date(*day) for day in (real[1:] if missing else real)
    ]
    assert list(found["fault"].dropna().index) == [4, 5]


@pytest.mark.parametrize("odd", ["15.03.1599", "15.03.3000", "15.03.200", "infinity", "epoch"])
def test_what_only_strptime_would_read_is_refused(odd):
    assert dates_of(["15.03.2002", odd]) == [date(2002, 3, 15), None]


def meant(year, month, day, rule):
    if month > 12 or day > (monthrange(year, month)[1] if month else 31):
        return None
    if not month:
        return date(year, *{"first": (1, 1), "middle": (7, 1), "last": (12, 31)}[rule])
    last = monthrange(year, month)[1]
    return date(year, month, day or {"first": 1, "middle": 15, "last": last}[rule])


@seed(3)
@settings(few, max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1800, 2100), st.integers(0, 14), st.integers(0, 33)), min_size=1
    ),
    st.sampled_from(["{0}{1:02}{2:02}", "{0}-{1:02}-{2:02}", "{2:02}.{1:02}.{0}", "{0}/{1}/{2}"]),
    st.sampled_from(["first", "middle", "last"]),
)
@example([(1900, 2, 29), (2000, 2, 29), (2001, 4, 31)], "{0}-{1:02}-{2:02}", "middle")
def test_partial_dates_are_filled_and_unreal_ones_refused(parts, form, rule):
    texts = [form.format(*own) for own in parts]
    assert dates_of(texts, rule=rule, date_order="dmy") == [meant(*own, rule) for own in parts]


@seed(4)
@few
@given(st.lists(st.text("0123456789-/.: TJANe+", max_size=12), min_size=40))
def test_no_text_breaks_the_date_parser(texts):
    keys = {"date_order": "dmy", "six_digit_dates": "yyyyww", "two_digit_years_from": 1930}
    assert len(dates_of(texts, **keys)) == len(texts)


@pytest.mark.parametrize("field", [AMOUNT, COUNT, MEASURE])
@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("DOUBLE", "0 -0.0 2 0.1 -1.5 1e-5 1e-99 9e-100 1e12 9e99 1e100 nan inf -inf"),
        ("FLOAT", "0.1 3 nan"),
        ("DECIMAL(9, 3)", "0 0.125 7 -1"),
        ("BIGINT", "0 7 -1 2147483648 9000000000000000000"),
    ],
)
def test_typed_numbers_are_read_as_their_text_would_be(field, kind, values):
    def numbers(sql_type):
        given = f"CAST(CAST(v AS {kind}) AS {sql_type})"
        frame = pd.DataFrame({"v": [*values.split(), None]})
        found = read(frame, {"amount": field}, derive={"amount": given}, decimal=".")
        return found[["amount"]].assign(is_fault=found["fault"].notna())

    pd.testing.assert_frame_equal(numbers(kind), numbers("VARCHAR"))


SPELLINGS = ["{0}{1}", "{0}.{1}", " {0} {1} ", "D{0}{1}", "D{0}.{1}", "{0}.{1}-", "{0}{1}*"]


@seed(5)
@few
@given(
    st.lists(
        st.tuples(
            st.from_regex(r"[A-Z][0-9]{2}", fullmatch=True),
            st.from_regex(r"[0-9]{0,2}", fullmatch=True),
            st.sampled_from(SPELLINGS),
            st.sampled_from([str.lower, str.upper]),
        ),
        min_size=20,
    )
)
@pytest.mark.slow
def test_codes(codes):
    fields = fields_of("diagnoses", Spec.model_validate(study(register("1,m,1950-01-01"))))
    written = [case(form.format(category, rest)) for category, rest, form, case in codes]
    found = read(pd.DataFrame({"code": written, "diagnosis_date": "2000-01-01"}), fields)
    assert list(found["code"]) == [category + rest for category, rest, *_ in codes]
    assert found["fault"].isna().all()


CLOSED = ["{}-{}", "{:02}-{:02}", "{} - {} years", "{}\N{EN DASH}{} år", "Age {} to {}", "[{},{}]"]
OPEN = ["{}+", "{}+ years", ">={}", "{} and over", "{} years and older", "{}-", "[{},Inf)"]


@seed(6)
@many
@given(st.integers(0, 130), st.integers(0, 30), st.sampled_from(CLOSED), st.sampled_from(OPEN))
def test_age_bands(first, width, closed, is_open):
    assert age_band(closed.format(first, first + width)) == (first, first + width)
    assert age_band(is_open.format(first)) == (first, inf)
    assert age_band(closed.format(first + width + 1, first)) is None


@seed(7)
@many
@given(st.sampled_from([(1, 4), (5, 9), (10, 14)]), st.integers(1995, 2040), st.booleans())
def test_age_bands_that_a_spreadsheet_took_for_dates(band, year, is_day_first):
    month, day = band[::-1] if is_day_first and band[1] <= 12 else band
    typed, name = date(year, month, day), month_abbr[month]
    forms = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y-%m-%d 00:00:00", f"%d-{name}", f"{name}-%d"]
    assert {age_band(typed.strftime(form)) for form in forms} == {band}


@pytest.mark.parametrize("label", ["Total", "all ages", "2020-03-07", ">85", "5.5", "131", "-1"])
def test_what_is_no_age_band(label):
    assert age_band(label) is None
