"""The files of sql/ run in DuckDB as they stand, and are what its README says they are."""

import re

import duckdb

import atrisk
from atrisk.compiler.compile import _facts
from atrisk.plan import parse_step, step_tables
from atrisk.plan.sql_files import sql_files
from support.small import ROOT, register, study

FILES = sql_files()
STEPS = {name: f for name, f in FILES.items() if not f.path.startswith(("functions/", "macros/"))}
README = (ROOT / "sql/README.md").read_text(encoding="utf-8")
RULES = {name: file for name, file in STEPS.items() if file.path < "7"}


def reads(file):
    return {table.name for table in step_tables(parse_step(file.sql))}


def pasted(replacements):
    """Each file, unchanged, as a table. Those given take the place of the steps they replace."""
    connection, made = duckdb.connect(), set()
    for file in FILES.values():
        if file.path.startswith("functions/"):
            connection.execute((ROOT / "sql" / file.path).read_text())

    def make(name):
        if name not in made:
            file = replacements.get(name, STEPS[name])
            for other in reads(file):
                make(other)
            connection.execute(f"CREATE TABLE {name} AS {(ROOT / 'sql' / file.path).read_text()}")
            made.add(name)

    return connection, make


def test_every_file_can_be_pasted():
    _, make = pasted({"person_residence": STEPS["grouped_residence"]})
    connection, make_plain = pasted({})
    _, make_rows = pasted({"all_diagnoses": STEPS["input_diagnoses"]})
    for name, file in STEPS.items():
        if file.path.startswith("designs/tumour_rows/"):
            make_rows(name)
        else:
            (make_plain if name in RULES else make)(name)
        assert file.summary.startswith(("One row", "Two rows")), name
    sites = connection.sql("SELECT site FROM code_sites ORDER BY site").fetchall()
    assert sites == [("any_malignant",), ("colon",)]


def test_the_rules_read_only_their_own_folder_and_earlier_ones():
    for name, file in RULES.items():
        for other in (*reads(file), *filter(None, [file.otherwise])):
            assert STEPS[other].path[0] <= file.path[0], (name, other)


def test_a_step_that_can_be_replaced_says_by_what():
    for name, file in STEPS.items():
        others = {f.path.removesuffix(".sql") for f in STEPS.values() if f.replaces == name}
        assert set(re.findall(r"\w+/[\w/]+", file.replaced or "")) == others, name


def test_every_step_says_when_it_applies_in_words_that_the_readme_explains():
    with atrisk.Study(study(register("1,male,1950-01-01")))._session() as session:
        compiled = session.compiled
        facts = _facts(session.spec, compiled.tables, compiled.inputs, session.needs)
    used = set()
    for file in STEPS.values():
        assert "\n-- when: " in (ROOT / "sql" / file.path).read_text(), file.path
        used |= {*file.when.split(), *file.stored.split()}
    assert used - {"always", "never", "and", "or", "not"} == set(facts)
    assert [fact for fact in facts if f"`{fact}`" not in README] == []


def test_the_readme_names_every_rule():
    assert [name for name in RULES if f"`{name}`" not in README] == []
