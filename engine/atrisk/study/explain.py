"""One person's time at risk and events, with the rule behind each, from the study's own steps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from textwrap import fill as wrapped

import pandas as pd
from sqlglot import exp

from atrisk.errors import StudyError, counted
from atrisk.plan import Plan
from atrisk.plan.values import fill
from atrisk.study.session import Session

_STEPS = ("all_persons", "spells", "tumours", "outcomes", "explained_time", "flow", "persons")


def explain(session: Session, person_id: str) -> str:
    if "persons" not in session.compiled.tables:
        raise StudyError("explain needs a study with register.persons")
    plan = _only(session.compiled.plan, person_id)
    session.check_rows(plan)
    found = session.backend.evaluate(plan, _STEPS)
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
        if name not in ("person_id", "by_person_id") and not pd.isna(value)
    ]
    lines = [f"Person {person_id}: {', '.join(facts)}"]
    if session.compiled.tables.keys() & {"residence", "migrations"}:
        spells = found["spells"].sort_values("start_date").itertuples()
        periods = [
            f"{s.start_date} to {s.end_date}".replace("to 9999-12-31", "onwards") for s in spells
        ]
        lines += _section("Resident, once spells are merged", periods or ["never"])
    tumours = found["tumours"].sort_values(["diagnosis_date", "code"]).itertuples()
    listed = [
        f"{t.diagnosis_date}  {t.code} ({t.coding}) at age {t.age}"
        + ("" if pd.isna(t.not_at_risk) else f", outside follow-up: {_words(t.not_at_risk)}")
        for t in tumours
    ]
    lines += _section("Diagnoses", listed or ["none"])
    for definition in session.spec.used_definitions:
        alike = defaultdict(list)
        event = "death" if definition in session.spec.death_definitions else "tumour"
        for site in session.spec.site_names:
            alike[_story(found, site, definition, event)].append(site)
        for story, sites in sorted(alike.items(), key=lambda pair: len(pair[1])):
            named = ", ".join(sites) if len(sites) <= 8 else f"the other {len(sites)} sites"
            lines += _section(wrapped(f"{definition}: {named}", 100), story)
    return "\n".join(lines) + "\n"


def _only(plan: Plan, person_id: str) -> Plan:
    """The plan as if the register held this person alone."""
    is_theirs = fill("CAST(person_id AS VARCHAR) = :x", exp.Literal.string(person_id))
    steps = []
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
