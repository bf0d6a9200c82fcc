"""The sentences of a methods section on conditions, covariates, exposures and matching."""

from collections.abc import Iterator

from atrisk.errors import counted
from atrisk.presentation.phrases import outcome
from atrisk.presentation.wording import factors, series
from atrisk.spec.linked import Condition, Covariate, Exposure, Matching
from atrisk.spec.study import Spec


def linked_methods(spec: Spec) -> Iterator[str]:
    window = spec.follow_up
    for name, condition in spec.conditions.items():
        yield from _condition(name, condition, spec)
    if window.resident_years:
        years = counted(window.resident_years, "year")
        yield f"Persons were at risk only after {years} of unbroken residence."
    if window.censor_at:
        names = " or ".join(map(outcome, spec.censoring_sites))
        yield f"Follow-up ended on the first day with {names}. Those with it earlier had none."
    if spec.matching:
        yield from _matching(spec.matching)
    for name, covariate in spec.covariates.items():
        yield _covariate(name, covariate, spec)
    for name, exposure in spec.exposures.items():
        yield from _exposure(name, exposure)


def _condition(name: str, rule: Condition, spec: Spec) -> Iterator[str]:
    lists = rule.codes if isinstance(rule.codes, dict) else {"": rule.codes}
    codes = "; ".join(
        ", ".join(own) + (f" in {coding}" if coding else "") for coding, own in lists.items() if own
    )
    tables = series(rule.records or list(spec.tables.records))
    text = f"The condition {outcome(name)} was any record in {tables} with a code of {codes}"
    if rule.occurrence > 1:
        text += f", and began once {rule.occurrence} different days had such a record"
    yield f"{text}."
    if rule.episode_days:
        yield (
            f"A record within {counted(rule.episode_days, 'day')} after an event was no new event, "
            "and that time was not at risk of it."
        )


def _matching(rule: Matching) -> Iterator[str]:
    alike = f", matched on {factors(list(rule.on))}," if rule.on else ""
    yield (
        f"For each exposed person, up to {counted(rule.ratio, 'comparator')}{alike} were drawn at "
        f"random (seed {rule.seed}) from those who were alive, resident and unexposed on the index "
        "date, and who met the same conditions as the exposed on that date."
    )
    yield (
        "Sampling was with replacement between sets. Comparators entered with their exposed "
        "person, and were censored if they later became exposed."
    )
    yield (
        "Someone who was drawn for several sets counts as a person in each. The intervals of "
        "rates, curves and unstratified models take those as independent."
    )


def _covariate(name: str, rule: Covariate, spec: Spec) -> str:
    span = (
        f"in the {counted(rule.lookback_years, 'year')}" if rule.lookback_years else "at any time"
    )
    origin = "entry" if spec.has_cohort_entry else "each person's entry or first day in the study"
    what = (
        f"a record of {outcome(rule.condition)}"
        if rule.condition
        else f"Charlson's index, with the codes of Quan [@quan] and the weights of {rule.weights},"
    )
    return f"The covariate {factors([name])} was {what} {span} before {origin}."


def _exposure(name: str, rule: Exposure) -> Iterator[str]:
    forms = {
        "current": "never, current or former",
        "ever": "never or ever",
        "cumulative": f"cumulative days, in bands from {', '.join(map(str, rule.cut or ()))}",
    }
    source = f"records of {outcome(rule.condition)}" if rule.condition else "a table of spells"
    lag = f", with a lag of {counted(rule.lag_days, 'day')}" if rule.lag_days else ""
    yield f"The exposure {factors([name])} was {forms[rule.form]} on each day, from {source}{lag}."
    if rule.form != "ever" and (rule.days or rule.grace_days):
        days = (
            counted(rule.days, "day") if isinstance(rule.days, int) else f"the days in {rule.days}"
        )
        grace = f", and {counted(rule.grace_days, 'day')} of grace" if rule.grace_days else ""
        yield f"Each covered {days if rule.days else 'its own days'}{grace}."
