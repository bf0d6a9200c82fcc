"""The columns of each of a study's tables, and how each is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from atrisk.labels.words import sex_pattern
from atrisk.spec import links
from atrisk.spec.section import MAX_AGE
from atrisk.spec.sites import Coding
from atrisk.spec.sources import RecordCoding, Records
from atrisk.spec.study import Spec


@dataclass(frozen=True)
class Field:
    form: Literal["id", "date", "age", "period", "number", "text"]
    sql_type: str
    expects: str = ""
    """Completes the sentence `'x' is not ...`."""
    template: str = ":x"
    """Reads trimmed text, or a number's plain digits. It is NULL where the value is unreadable."""
    usual: Mapping[str, str] = field(default_factory=dict)
    """The commonest values and what they mean, tried first to spare the work on text."""
    is_required: bool = True
    may_be_empty: bool = False
    default: str | None = None
    """The value where the table has no such column."""


def optional(column: Field) -> Field:
    return replace(column, is_required=False, may_be_empty=True)


def _whole(expects: str, low: int, high: int) -> Field:
    number = "CAST(:x AS DOUBLE)"
    is_fit = f"{number} = floor({number}) AND {number} BETWEEN {low} AND {high}"
    return Field(
        "number", "INTEGER", expects, f"CASE WHEN {is_fit} THEN CAST({number} AS INTEGER) END"
    )


def _words(**meanings: str) -> str:
    return " ".join(
        f"WHEN regexp_matches(lower(:x), '^({spellings})$') THEN '{meaning}'"
        for meaning, spellings in meanings.items()
    )


NO_COLUMN = "\0"
ID = Field("id", "VARCHAR")
DATE = Field("date", "DATE", "a real date in a form such as 2002-03-15, 20020315 or 15.03.2002")
AGE = Field("age", "INTEGER", f"an age up to {MAX_AGE}, or a band such as 0-4 or 85+")
PERIOD = Field("period", "INTEGER", "a calendar year, or years such as 2001-2005")
COUNT = _whole("a whole number of 0 or more", 0, 2**31 - 1)
AMOUNT = Field(
    "number",
    "DECIMAL(28, 12)",
    "a number of 0 or more",
    "CASE WHEN CAST(:x AS DOUBLE) BETWEEN 0 AND 1e12 THEN CAST(:x AS DECIMAL(28, 12)) END",
)
MEASURE = Field("number", "DOUBLE", "a number", "CAST(:x AS DOUBLE)", may_be_empty=True)

_SEXES = _words(male=f"1|1[.,]0|{sex_pattern('male')}", female=f"2|2[.,]0|{sex_pattern('female')}")
SEX = Field(
    "text",
    "VARCHAR",
    "male, female or unknown (or 1, 2, 9; M, F, K). Map other values with `derive`",
    f"CASE {_SEXES} {_words(unknown='unknown|u|x|other|3|9')} WHEN :x IS NULL THEN 'unknown' END",
    {"male": "male", "female": "female", "1": "male", "2": "female", "M": "male", "F": "female"},
    may_be_empty=True,
)
# In a table of counts, any third value may be a total of the other two, which would count twice.
TABULATED_SEX = Field(
    "text",
    "VARCHAR",
    "male, female or unknown (or 1, 2; M, F, K). Leave out rows of totals with `where`",
    f"CASE {_SEXES} {_words(unknown='unknown')} END",
)

_CODING = "lower(translate(:x, ' -', ''))"


def _coding(known: Sequence[str]) -> Field:
    template = f"CASE WHEN list_contains({list(known)}, {_CODING}) THEN {_CODING} END"
    return Field("text", "VARCHAR", f"one of {', '.join(known)}", template, is_required=False)


# The end of a value, which may be a label, as in `8140/3: Adenocarcinoma, NOS`.
_NAMED = "([-:,; ]+[(]?[A-Za-z].*)?$"
_BEHAVIOURS = {"0": "benign", "1": "(borderline|uncertain).*", "2": "in situ", "3": "malignant"}
_TUMOUR = {
    "diagnosis_date": DATE,
    "code": Field(
        "text",
        "VARCHAR",
        # A label may follow the code, and so may a mark such as a dagger.
        template="upper(replace(replace("
        "regexp_replace(:x, '[-: ]+[A-Za-z]{3}.*$|([-*+]|[^ -~])$', ''), '.', ''), ' ', ''))",
        may_be_empty=True,
    ),
    "coding": _coding(get_args(Coding)),
    "morphology": optional(
        Field(
            "text",
            "INTEGER",
            "an ICD-O morphology such as 8140, 81403 or 8140/3",
            f"CASE WHEN regexp_matches(:x, '^(M-?)?[89][0-9]{{3}}(/?[0-9]{{1,2}}|[.]0)?{_NAMED}') "
            "THEN CAST(substring(ltrim(:x, 'M-'), 1, 4) AS INTEGER) END",
        )
    ),
    "behaviour": optional(
        Field(
            "text",
            "INTEGER",
            "an ICD-O behaviour from 0 to 9",
            f"CAST(CASE WHEN regexp_matches(:x, '^/?[0-9]([.,]0+)?{_NAMED}') "
            "THEN substring(ltrim(:x, '/'), 1, 1) "
            "WHEN regexp_matches(:x, '^0[0-9]$') THEN :x "
            f"{_words(**_BEHAVIOURS)} END AS INTEGER)",
        )
    ),
}
BEHAVIOUR_IN_MORPHOLOGY = f"""CASE
    WHEN regexp_matches(:x, '^(M-?)?[89][0-9]{{3}}/?[0-9]{{1,2}}{_NAMED}')
    THEN CAST(substring(replace(ltrim(:x, 'M-'), '/', ''), 5, 1) AS INTEGER) END"""
# Danish registers put a D before an ICD-10 code, and Norway's leaves out the C of a topography.
USUAL_CODE = """CASE
    WHEN :x LIKE 'D%' AND regexp_matches(:x, '^D[A-Z][0-9]') THEN substring(:x, 2)
    WHEN :coding = 'icdo3' AND regexp_matches(:x, '^[0-9]{1,3}$') THEN 'C' || lpad(:x, 3, '0')
    ELSE :x
END"""
IS_WELL_FORMED = """CASE
    WHEN :coding = 'icd10' THEN regexp_matches(:x, '^[A-Z][0-9][0-9A-Z]{1,5}$')
    WHEN :coding = 'icdo3' THEN regexp_matches(:x, '^C([0-7][0-9]|80)[0-9]?$')
    WHEN :coding IN ('icd9', 'icd8') THEN regexp_matches(:x, '^[0-9EVY][0-9]{2,4}$')
    ELSE regexp_matches(:x, '^[0-9]{3,5}$')
END"""

_DIRECTIONS = {
    "in": "in|i|inv|ind|imm|immigrat(ion|ed)|invandring",
    "out": "out|e|u|ud|utv|emi|emigrat(ion|ed)|utvandring",
}
_SPELL = {"person_id": ID, "start_date": DATE, "end_date": replace(DATE, may_be_empty=True)}
_LABEL = Field("text", "VARCHAR", is_required=False, default="unspecified")
_CASES = {"1": "1|1[.]0|true|yes|case", "0": "0|0[.]0|false|no|control"}
_IS_CASE = Field(
    "text",
    "INTEGER",
    "1 or 0, true or false, case or control. For ready counts, name the column of `controls` too",
    f"CAST(CASE {_words(**_CASES)} END AS INTEGER)",
)
_ANSWERS = {"1": "1|1[.]0|true|t|yes|y", "0": "0|0[.]0|false|f|no|n"}
FLAG = Field(
    "text",
    "INTEGER",
    "1 or 0, true or false, yes or no. Map other values with `derive`",
    f"CAST(CASE {_words(**_ANSWERS)} END AS INTEGER)",
    may_be_empty=True,
)
_FIELDS: Mapping[str, Mapping[str, Field]] = {
    "persons": {
        "person_id": ID,
        "sex": SEX,
        "birth_date": DATE,
        "death_date": optional(DATE),
        "entry_date": optional(DATE),
        "exit_date": optional(DATE),
    },
    "residence": _SPELL,
    "exposures": _SPELL,
    "deaths": {"person_id": ID, "death_date": DATE},
    "migrations": {
        "person_id": ID,
        "date": DATE,
        "direction": Field(
            "text",
            "VARCHAR",
            "in or out (or Inv, Utv; immigration, emigration)",
            f"CASE {_words(**_DIRECTIONS)} END",
        ),
    },
    "diagnoses": {"person_id": ID, **_TUMOUR},
    "tumour_rows": {
        "person_id": optional(Field("text", "VARCHAR")),
        "sex": SEX,
        "age": optional(AGE),
        "birth_date": optional(DATE),
        **_TUMOUR,
    },
    "population": {"period": PERIOD, "sex": TABULATED_SEX, "age": AGE, "population": AMOUNT},
    "cells": {
        "site": _LABEL,
        "definition": _LABEL,
        "sex": replace(TABULATED_SEX, is_required=False, default="unknown"),
        "age": replace(AGE, may_be_empty=True),
        "period": replace(PERIOD, is_required=False),
        "events": COUNT,
        "person_years": AMOUNT,
    },
    "subjects": {"sex": replace(SEX, is_required=False, default="unknown")},
}


def fields_of(role: str, spec: Spec) -> Mapping[str, Field]:
    if role.startswith(links.SPELLS):
        return _SPELL
    if isinstance(table := spec.sources.get(role), Records):
        is_named = table.coding is not None and table.coding == links.coding_column(table)
        coding = replace(_coding(get_args(RecordCoding)), is_required=is_named)
        coding = replace(coding, default=links.coding_of(spec, table))
        return {"person_id": ID, "record_date": DATE, "coding": coding}
    fields = dict(
        _FIELDS["tumour_rows" if role == "diagnoses" and not spec.tables.persons else role]
    )
    if role == "diagnoses":
        fields["coding"] = replace(fields["coding"], default=spec.tables.coding)
    if role == "persons":
        fields |= {column: replace(DATE, may_be_empty=True) for column in own_dates(spec)}
    if role == "subjects" and spec.subjects:
        counts = {"cases": COUNT, "controls": COUNT}
        fields |= counts if spec.subjects.controls else {"cases": _IS_CASE}
    return fields


def cause_fields(spec: Spec) -> dict[str, Field]:
    """The underlying cause of death, for persons and deaths if either has it."""
    coding = "icd10" if spec.tables.coding == "icdo3" else spec.tables.coding
    return {
        "cause_of_death": optional(_TUMOUR["code"]),
        "cause_coding": replace(_TUMOUR["coding"], default=coding, may_be_empty=True),
    }


def own_dates(spec: Spec) -> dict[str, str]:
    """The further dates that the study reads from persons, and the user's column for each."""
    outcomes = [site.date for site in spec.used_sites.values() if site.date]
    found = {f"outcome_{n}_date": c for n, c in enumerate(outcomes, 1) if c != "death_date"}
    return found | ({"cohort_date": spec.follow_up.entry} if spec.follow_up.entry else {})


def user_names(spec: Spec, role: str) -> dict[str, str]:
    """The fields whose column the study itself names."""
    if spec.subjects:
        return {"cases": spec.subjects.cases, "controls": spec.subjects.controls or "controls"}
    if isinstance(table := spec.sources.get(role), Records):
        # A stated coding holds for every row, whatever columns the table has.
        return {"record_date": "date", "coding": links.coding_column(table) or NO_COLUMN}
    return own_dates(spec) if role == "persons" else {}
