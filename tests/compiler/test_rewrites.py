"""Pairs of SQL in and out, for the edits that make a file into a step, and for its layout."""

import pytest
import sqlglot

from atrisk.compiler import constants, rewrites
from atrisk.dialects.layout import WIDTH, laid_out
from atrisk.plan import parse_step
from atrisk.plan.functions import expand_calls

FOLDED = {
    "CASE WHEN 0 = 0 THEN a ELSE b END": "a",
    "CASE WHEN 0 = 1 THEN a WHEN c THEN d ELSE b END": "CASE WHEN c THEN d ELSE b END",
    "CASE WHEN c THEN d WHEN NOT FALSE THEN a ELSE b END": "CASE WHEN c THEN d ELSE a END",
    "CASE WHEN CAST(NULL AS INT) IS NULL THEN a ELSE b END": "a",
    "CASE WHEN 84 IS NOT NULL THEN a ELSE b END": "a",
    "CASE WHEN x > CAST(NULL AS INT) THEN a ELSE b END": "b",
    "2 * CASE WHEN TRUE THEN a + b END": "2 * (a + b)",
    "NOT CASE WHEN TRUE THEN a OR b END": "NOT (a OR b)",
    "CASE WHEN FALSE THEN a END": "CASE WHEN FALSE THEN a END",
    "TRUE AND a": "a",
    "a AND (FALSE)": "FALSE",
    "a OR NOT TRUE": "a",
    "coalesce(a >= NULL, TRUE)": "TRUE",
    "coalesce(NULL, a, b)": "COALESCE(NULL, a, b)",
}


@pytest.mark.parametrize("given", FOLDED)
def test_constant_branches_are_removed(given):
    query = parse_step(f"SELECT {given}")
    constants.fold(query)
    assert query.sql("duckdb") == f"SELECT {FOLDED[given]}"


EXPANDED = {
    "SELECT t.stratum FROM t": "SELECT t.by_region, t.by_dose FROM t",
    "SELECT stratum, n, exposure FROM t": "SELECT by_region, n, by_dose FROM t",
    "SELECT n, by_since_entry FROM t": "SELECT n FROM t",
    "SELECT stratum IS NULL FROM t": "SELECT (by_region IS NULL OR by_dose IS NULL) FROM t",
}


@pytest.mark.parametrize("given", EXPANDED)
def test_placeholders_become_the_factors_columns(given):
    query = parse_step(given)
    groups = {"stratum": ["region", "dose"], "exposure": ["dose"], "by_since_entry": []}
    rewrites.expand_factors(query, groups)
    assert query.sql("duckdb") == EXPANDED[given]


def test_a_function_takes_each_argument_as_a_whole(duck):
    query = parse_step("SELECT anniversary(DATE '2000-02-28' + 1, -1 - 2) - 1 AS d")
    expand_calls(query)
    assert str(duck.connection.sql(query.sql("duckdb")).fetchall()[0][0]) == "1997-02-28"


@pytest.mark.parametrize("dialect", ["duckdb", "postgres", "spark"])
def test_breaking_lines_changes_no_token(dialect):
    odd = ["'a, b\\\\ AND (c'", "'WHEN\n -- ) /* a b */'", "'it''s'", "'END'", "'('"] * 9
    values = ", ".join(f"CASE WHEN x = {text} THEN f({text}, 1) END" for text in odd)
    sql = f"SELECT /* A sentence, with (a bracket. */ {values} FROM t WHERE a IS DISTINCT FROM b"
    found = laid_out(sql, dialect)

    def tokens(text):
        return [(t.token_type, t.text) for t in sqlglot.tokenize(text, dialect)]

    assert tokens(found) == tokens(sql)
    assert "/* A sentence, with (a bracket. */" in found
    assert max(map(len, found.splitlines())) <= WIDTH
