"""`atrisk check`: all that the SQL finds wrong with a study's tables, and what a run does then."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from atrisk.errors import Doubt, StudyError, counted
from atrisk.plan import parse_step
from atrisk.spec.links import RECORDS
from atrisk.study import problems
from atrisk.study.analyses import Tasks
from atrisk.study.session import Session

COLUMNS = ["table", "column", "finding", "count", "stops_run", "message", "action", "examples"]
_COUNTED = """
SELECT
    source, column_name, cause, count(*) AS occurrences,
    min(CASE
        WHEN column_name = 'code' THEN code
        ELSE coalesce(CAST(person_id AS VARCHAR), CAST(on_date AS VARCHAR))
    END) AS example
FROM unusual_rows
GROUP BY source, column_name, cause
"""
_BEFORE_BIRTH = "diagnosis_before_birth"
# Both steps find these; `unusual_rows` also names the rows.
_FOUND_TWICE = (_BEFORE_BIRTH, "no_such_person", "duplicate_tumour", "impossible_record")
_EXAMPLES = {
    "site_lacks_coding": "SELECT * FROM site_codes",
    "site_lacks_morphology": "SELECT * FROM site_codes",
    "no_code": "SELECT * FROM diagnoses WHERE code IS NULL",
    "no_morphology": "SELECT * FROM diagnoses WHERE coding = 'icdo3' AND morphology IS NULL",
    "unknown_age": "SELECT * FROM input_{source} WHERE age IS NULL",
    "code_too_short": "SELECT * FROM short_codes",
    "never_resident": "SELECT * FROM persons AS p WHERE NOT EXISTS "
    "(SELECT 1 FROM residence AS r WHERE r.person_id = p.person_id) AND NOT EXISTS "
    "(SELECT 1 FROM impossible_rows AS i WHERE i.person_id = p.person_id "
    "AND i.source <> 'diagnoses')",
    "no_opening_count": "SELECT * FROM residence_totals",
    "implausible_age": "SELECT * FROM eligible_residence WHERE first_day <= last_day "
    "AND date_diff('day', birth_date, last_day) > 45657",
    "year_missing": "SELECT year FROM years EXCEPT SELECT year FROM population_years",
    "tumours_without_population": "SELECT * FROM population_gaps "
    "WHERE has_events AND NOT is_unknown",
    "unknown_stratum": "SELECT * FROM population_gaps WHERE has_events AND is_unknown",
    "population_gap": "SELECT * FROM population_gaps WHERE NOT has_events AND NOT is_unknown",
    "overlapping_levels": "SELECT * FROM exposure_spells WHERE next_start <= last_day",
    "repeated_direction": "SELECT * FROM moves WHERE direction = previous_direction",
    "no_subjects": "SELECT * FROM input_subjects",
    "population_of_unknown_age": "SELECT * FROM input_population WHERE age IS NULL",
    "events_without_time": "SELECT * FROM table_rows WHERE events > 0 AND person_years = 0",
    "icdo3_as_icd10": "SELECT * FROM diagnoses WHERE code LIKE 'C42%' OR morphology >= 9590 "
    "OR morphology BETWEEN 8720 AND 8790",
    "no_behaviour": "SELECT * FROM diagnoses WHERE coding = 'icdo3' AND behaviour IS NULL",
    "repeated_event": "SELECT * FROM site_tumours "
    "WHERE date_diff('day', previous_date, diagnosis_date) BETWEEN 1 AND 28",
    "counted_without_time": "SELECT * FROM tumours "
    "WHERE not_at_risk IN ('before_entry', 'in_latency', 'after_exit')",
    "no_latency_on_arrival": "SELECT * FROM arrivals_without_latency",
    "early_emigration": "SELECT * FROM eligibility WHERE previous_end < eligible_from",
    "exposed_on_event_day": "SELECT o.* FROM outcomes AS o JOIN exposure_spells AS x "
    "ON o.person_id = x.person_id AND o.diagnosis_date = x.first_day",
    "two_causes": "SELECT * FROM causes_of_death WHERE is_disputed",
    "malformed_cause": "SELECT * FROM causes",
    "cause_too_short": "SELECT * FROM causes",
    "no_cause": "SELECT * FROM dead_persons WHERE cause_of_death IS NULL",
    "year_without_causes": "SELECT * FROM dead_persons WHERE cause_of_death IS NULL",
    "cause_without_death": "SELECT * FROM screened_persons "
    "WHERE cause_of_death IS NOT NULL AND death_date IS NULL",
    "not_icdo3": "SELECT * FROM screened_diagnoses WHERE coding <> 'icdo3'",
    "ungrouped_morphology": "SELECT * FROM ungrouped_tumours",
    "malformed_record_code": "SELECT * FROM record_codes WHERE NOT is_well_formed",
    "record_before_birth": "SELECT * FROM condition_records WHERE left_out = 'before_birth'",
    "condition_lacks_coding": "SELECT * FROM condition_codes",
    "index_lacks_coding": "SELECT * FROM written_fields WHERE coding NOT IN ('icd9', 'icd10')",
    "no_days": "SELECT * FROM condition_records WHERE source = '{source}' AND days IS NULL",
    "no_record": "SELECT * FROM record_codes WHERE source = '{source}' ORDER BY uses DESC",
    "record_code_too_short": "SELECT * FROM record_codes ORDER BY length(code), code",
    "record_of_nobody": "SELECT * FROM unknown_persons",
    "short_sets": "SELECT * FROM short_sets",
    "no_comparator": "SELECT * FROM short_sets WHERE comparators = 0",
}
_ROWS = "SELECT * FROM {step} WHERE source = '{source}' AND cause = '{cause}'"


def check(session: Session, tasks: Tasks, doubts: Sequence[Doubt]) -> pd.DataFrame:
    """One row per kind of finding, those that stop a run first."""
    _, steps = tasks.rehearse(session)
    rows = [finding for row in _found(session) if (finding := _finding(session, row))]
    if not any(row[COLUMNS.index("stops_run")] for row in rows):
        # Some doubts arise only in the estimates, such as a reference with no rate for an age.
        try:
            session.evaluate(steps)
            tasks.apply(session)
        except StudyError as error:
            rows.append(["", "", "analysis", 1, True, str(error), "Stops.", ""])
    listed = {tuple(row[:3]) for row in rows}
    for doubt in (*_summed(session), *doubts):
        # Each cause of an exclusion has its own finding, so their total needs none.
        is_total = doubt.finding == "excluded_impossible"
        if not is_total and (doubt.table, doubt.column, doubt.finding) not in listed:
            examples = f"SELECT * FROM source_{doubt.table}"
            examples = examples if doubt.table in session.compiled.tables else ""
            facts = [doubt.table, doubt.column, doubt.finding, doubt.count, False]
            rows.append([*facts, doubt.message, doubt.action or "Goes on.", examples])
    found = pd.DataFrame(rows, columns=COLUMNS)
    found = found.astype({"count": "int64", "stops_run": bool})
    order = ["stops_run", "table", "finding", "column"]
    return found.sort_values(order, ascending=[False, True, True, True], ignore_index=True)


def _summed(session: Session) -> Iterator[Doubt]:
    for role, names in session.compiled.inputs.summed.items():
        if names:
            label = session.compiled.tables[role].label
            message = f"{label}: has rows of one cell that differ in {', '.join(names)}."
            yield Doubt("summed_over", message, "They are added together.", role)


def _found(own: Session) -> Iterator[dict[str, Any]]:
    """Yield every finding, whether or not the study excludes impossible rows.

    Those rows are counted with exclusion off. The linked tables are then checked with it on.
    """
    excludes = own.spec.is_register and own.spec.tables.exclude_impossible
    for role, table in own.compiled.tables.items():
        for column, count in table.filled_dates.items():
            found = {"source": role, "column_name": column, "occurrences": count}
            yield found | {"cause": "partial_date", "example": None, "is_error": False}
    faults = own.backend.evaluate(own.compiled.plan, ["row_problems"])["row_problems"]
    unusual, errors = _unusual(own), own.with_misreadings(faults).to_dict("records")
    yield from (row | {"is_error": row["cause"] == _BEFORE_BIRTH} for row in unusual)
    yield from (row | {"is_error": True, "step": "impossible_rows"} for row in errors)
    if not excludes:
        with ExitStack() as scope:
            linked = own
            if errors and own.spec.is_register:
                lenient = own.spec.changed(tables={"exclude_impossible": True})
                linked = scope.enter_context(own.other(lenient, own.needs))
            links = _step(linked, "link_problems")
    else:
        links = _step(own, "link_problems")
        strict = own.spec.changed(tables={"exclude_impossible": False})
        with own.other(strict, own.needs) as whole:
            lost = [row for row in _step(whole, "row_problems") if problems.is_excludable(row)]
            lost += [row for row in _unusual(whole) if row["cause"] == _BEFORE_BIRTH]
        yield from (row | {"is_error": False, "is_excluded": True} for row in lost)
    yield from (row for row in links if row["cause"] not in _FOUND_TWICE)


def _step(session: Session, name: str) -> list[dict[str, Any]]:
    return list(session.backend.evaluate(session.compiled.plan, [name])[name].to_dict("records"))


def _unusual(session: Session) -> list[dict[str, Any]]:
    if "unusual_rows" not in session.compiled.plan.steps:
        return []
    found = session.backend.answer(session.compiled.plan, parse_step(_COUNTED))
    return list(found.assign(step="unusual_rows").to_dict("records"))


def _finding(session: Session, row: Mapping[str, Any]) -> list[object] | None:
    spec, tables = session.spec, session.compiled.tables
    row = problems.placed(row, spec)
    if row["source"] not in tables:
        # Residence that is made from migrations is no table of the user's, so it is not reported.
        return None
    if row.get("is_excluded"):
        whose = "row" if row["source"].startswith(("diagnoses", RECORDS)) else "person"
        action = f"Excludes the {whose}, and counts that in the flow table."
    elif row["is_error"]:
        can_exclude = problems.is_excludable(row) and not row.get("is_misread")
        action = f"Stops. {problems.TO_EXCLUDE}" if can_exclude else "Stops."
    else:
        action = problems.EFFECTS[row["cause"]]
    column = "" if pd.isna(row["column_name"]) else row["column_name"]
    facts = [row["source"], column, row["cause"], row["occurrences"], row["is_error"]]
    return [*facts, problems.worded(row, spec, tables), action, _examples(session, row)]


def _examples(session: Session, row: Mapping[str, Any]) -> str:
    source, column = row["source"], row["column_name"]
    if row["cause"] == "partial_date":
        name = problems.field_name(session.spec, source, column)
        return f"SELECT * FROM input_{source} WHERE {name}_earliest < {name}_latest"
    if row.get("is_excluded"):
        if source == "diagnoses":
            return "SELECT * FROM screened_diagnoses WHERE left_out = 'impossible'"
        return _ROWS.format(**{**row, "step": "faulty_rows"})
    return _EXAMPLES.get(row["cause"], _ROWS).format(**row)


def as_text(findings: pd.DataFrame, study: Path) -> str:
    """The findings for a terminal, each with the command that shows examples."""
    name = f'"{study}"' if re.search(r"[^\w./\\:-]", str(study)) else study
    parts = [
        f"{'ERROR' if row.stops_run else 'note'}  {row.finding} ({row.count:,})\n"
        f"  {row.message}\n  A run: {row.action}\n"
        + (f'  Examples: atrisk query {name} "{row.examples} LIMIT 10"\n' if row.examples else "")
        for row in findings.itertuples()
    ]
    errors = int(findings["stops_run"].sum())
    verdict = f"{errors} of them would stop a run" if errors else "none would stop a run"
    kinds = f"{counted(len(parts), 'kind')} of finding"
    return "\n".join([*parts, f"{kinds}; {verdict}.\n" if parts else "Nothing found.\n"])
