"""One person's time at risk and events, with the rule behind each, from the study's own steps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from textwrap import fill as wrapped

import pandas as pd
from sqlglot import exp

from atrisk.compiler.linked import site_codes
from atrisk.errors import StudyError, counted
from atrisk.plan import Plan, Step, parse_step
from atrisk.plan.values import fill
from atrisk.study.session import Session

_STEPS = ("all_persons", "spells", "tumours", "outcomes", "explained_time", "flow", "persons")


def explain(session: Session, person_id: str) -> str:
    if "persons" not in session.compiled.tables:
        raise StudyError("explain needs a study with register.persons")
    plan = _only(session.compiled.plan, person_id)
    if session.spec.matching:
        return _places(session, plan, person_id)
    session.check_rows(plan)
    return _person(session, plan, person_id)


def _places(session: Session, own: Plan, person_id: str) -> str:
    """The sets are drawn from the whole register. Then each place is explained by itself."""
    session.check_rows()
    plan, backend, theirs = session.compiled.plan, session.backend, _is_theirs(person_id)
    places = backend.answer(plan, parse_step("SELECT * FROM places").where(theirs))
    if places.empty:
        rows = backend.answer(plan, parse_step("SELECT * FROM input_persons").where(theirs))
        if rows.empty:
            label = session.compiled.tables["persons"].label
            raise StudyError(f"{label}: no person has the id {person_id!r}")
        reason = rows["left_out"].iloc[0]
        why = "neither exposed and eligible then, nor drawn" if pd.isna(reason) else _words(reason)
        return f"Person {person_id} is in no matched set: {why}.\n"
    parts = []
    for place in places.sort_values("place").itertuples():
        query = parse_step(
            f"SELECT CAST({place.place} AS BIGINT) AS place, {place.matched_set} AS matched_set, "
            f"person_id, {bool(place.is_exposed)} AS is_exposed, "
            f"DATE '{place.index_date}' AS index_date FROM input_persons WHERE left_out IS NULL"
        )
        with backend.scope():
            story = _person(session, own.with_steps(Step("places", query)), person_id)
        parts.append(f"Matched set {place.matched_set}, index date {place.index_date}\n{story}")
    return "\n".join(parts)


def _person(session: Session, plan: Plan, person_id: str) -> str:
    linked = [name for name in ("history", "covered_spells") if name in plan.steps]
    found = session.backend.evaluate(plan, [*_STEPS, *linked])
    label = session.compiled.tables["persons"].label
    if found["all_persons"].empty:
        raise StudyError(f"{label}: no person has the id {person_id!r}")
    if found["persons"].empty:
        reason = found["all_persons"]["left_out"].iloc[0]
        return f"Person {person_id} is left out: {_words(reason)}.\n"
    person = found["persons"].to_dict("records")[0]
    facts = [
        f"{name.removeprefix('by_')} {value}"
        for name, value in person.items()
        if name not in ("person_id", "by_person_id", "matched_set") and not pd.isna(value)
    ]
    lines = [f"Person {person_id}: {', '.join(facts)}"]
    if session.compiled.tables.keys() & {"residence", "migrations"}:
        spells = found["spells"].sort_values("start_date").itertuples()
        periods = [
            f"{s.start_date} to {s.end_date}".replace("to 9999-12-31", "onwards") for s in spells
        ]
        lines += _section("Resident, once spells are merged", periods or ["never"])
    tumours = found["tumours"].sort_values(["diagnosis_date", "code"]).itertuples()
    conditions = {("dated", code): name for name, code in site_codes(session.spec).items()}
    listed = [
        f"{t.diagnosis_date}  "
        + conditions.get((t.coding, t.code), f"{t.code} ({t.coding})")
        + f" at age {t.age}"
        + ("" if pd.isna(t.not_at_risk) else f", outside follow-up: {_words(t.not_at_risk)}")
        for t in tumours
    ]
    lines += _section("Diagnoses", listed or ["none"])
    lines += _history(found)
    for definition in session.spec.used_definitions:
        alike = defaultdict(list)
        event = "death" if definition in session.spec.death_definitions else "tumour"
        for site in session.spec.site_names:
            alike[_story(found, site, definition, event)].append(site)
        for story, sites in sorted(alike.items(), key=lambda pair: len(pair[1])):
            named = ", ".join(sites) if len(sites) <= 8 else f"the other {len(sites)} sites"
            lines += _section(wrapped(f"{definition}: {named}", 100), story)
    return "\n".join(lines) + "\n"


def _history(found: Mapping[str, pd.DataFrame]) -> list[str]:
    lines = []
    if "history" in found:
        days = found["history"].drop_duplicates(["condition", "on_day"]).groupby("condition")
        texts = [f"{name}: {', '.join(map(str, sorted(own['on_day'])))}" for name, own in days]
        lines += _section("Days with a record, once each condition has begun", texts or ["none"])
    if "covered_spells" in found:
        spells = found["covered_spells"].sort_values(["factor", "first_day"]).itertuples()
        texts = [f"{s.factor}: {s.first_day} to {s.last_day}" for s in spells]
        lines += _section("Spells of exposure, with grace and lag", texts or ["none"])
    return lines


def _is_theirs(person_id: str) -> exp.Expr:
    return fill("CAST(person_id AS VARCHAR) = :x", exp.Literal.string(person_id))


def _only(plan: Plan, person_id: str) -> Plan:
    """The plan as if the register held this person alone."""
    is_theirs, steps = _is_theirs(person_id), []
    for step in plan.steps.values():
        if (
            step.name.startswith("input_")
            and not step.reads
            and "person_id" in step.query.named_selects
        ):
            assert isinstance(step.query, exp.Select)
            steps.append(replace(step, query=step.query.where(is_theirs), is_stored=True))
    return plan.with_steps(*steps)


def _story(
    found: Mapping[str, pd.DataFrame], site: str, definition: str, event: str
) -> tuple[str, ...]:
    def own(step: str, order: list[str]) -> pd.DataFrame:
        rows = found[step]
        return rows[(rows["site"] == site) & (rows["definition"] == definition)].sort_values(order)

    lines = [
        f"at risk {t.first_day} ({_words(t.starts_at)}) to {t.last_day} ({_words(t.ends_at)}): "
        f"{counted(t.days, 'day')}"
        for t in own("explained_time", ["first_day"]).itertuples()
    ]
    if definition == "aggregate":
        lines.append("person-time is the mean population's, not any one person's")
    else:
        lost = own("flow", ["step"]).query("unit == 'days' and removed > 0")
        lines += [
            f"not at risk, {_words(r.reason)}: {counted(r.removed, 'day')}"
            for r in lost.itertuples()
        ]
    for t in own("outcomes", ["diagnosis_date", "excluded"]).itertuples():
        verdict = "an event" if pd.isna(t.excluded) else f"no event: {_words(t.excluded)}"
        lines.append(f"{event} on {t.diagnosis_date} is {verdict}")
    return tuple(lines)


def _section(title: str, lines: Iterable[str]) -> list[str]:
    return ["", title, *(f"  {line}" for line in lines)]


def _words(reason: str) -> str:
    return reason.replace("_", " ")
