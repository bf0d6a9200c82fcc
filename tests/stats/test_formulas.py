"""Formulas expand as R's do, and nothing in them is run."""

import pytest

from atrisk import StudyError
from atrisk.stats.formulas import terms_of
from atrisk.stats.terms import name_of

COLUMNS = ["a", "b", "c", "age", "dose (mg)", "x-ray", "a+b"]


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("a * (b + c)", "a, b, c, a:b, a:c"),
        ("(a + b + c)^2", "a, b, c, a:b, a:c, b:c"),
        ("a * b * c - a:b:c", "a, b, c, a:b, a:c, b:c"),
        ("events ~ b + a + b:a + a:b", "b, a, b:a"),
        ("a * spline(age)", "a, spline(age), a:spline(age)"),
        ("linear(`dose (mg)`) + `a+b`", "linear(dose (mg)), a+b"),
        ("dose (mg) * x-ray", "dose (mg), x-ray, dose (mg):x-ray"),
    ],
)
def test_expansion(formula, terms):
    assert ", ".join(map(name_of, terms_of((), formula, COLUMNS))) == terms


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + (b", "cannot read"),
        ("a / b", "'/' has no meaning"),
        ("log(age)", "is not a term"),
        ("spline(age, 3)", "the key `knots`"),
        ("linear(aeg)", "Did you mean 'age'"),
        ("age + spline(age)", "keep one"),
        ("a - a", "leaves no term"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(StudyError, match=message):
        terms_of((), formula, COLUMNS)


@pytest.mark.parametrize("form", ["a + {}", "a + {{{}}}", "spline({})", "I({})"])
def test_python_is_never_run(form, tmp_path):
    file = tmp_path / "made"
    with pytest.raises(StudyError):
        terms_of((), form.format(f"open({str(file)!r}, 'w')"), COLUMNS)
    assert not file.exists()
