"""A methods section, written from the study's settings."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from atrisk.analyses.results import Results, rests_on_cells
from atrisk.disclosure.rounding import coarse_step
from atrisk.labels.metadata import Metadata
from atrisk.presentation.phrases import outcome
from atrisk.presentation.wording import day, factors, level, series
from atrisk.report.linked_methods import linked_methods
from atrisk.spec.definitions import AGGREGATE, Definition
from atrisk.spec.study import Spec


def methods(results: Results, titles: Sequence[str]) -> list[tuple[str, str]]:
    """Each paragraph's heading and text. `titles` are the analyses'."""
    spec = results.spec
    rules = spec.used_definitions if rests_on_cells(results) else {}
    software = f"Counts were made in SQL, and estimates in Python, by atrisk {version('atrisk')}."
    paragraphs = [
        ("Design", " ".join(_design(results))),
        ("Linked registers", " ".join(linked_methods(spec))),
        ("Population at risk", " ".join(_definition(n, rule, spec) for n, rule in rules.items())),
        *zip(titles, (" ".join(p.methods()) for p in results.presenters()), strict=True),
        ("Disclosure control", control(spec)),
        ("Software", software),
    ]
    return [(title, text) for title, text in paragraphs if text]


def control(spec: Spec) -> str:
    least = spec.output.least_count
    if not least:
        return ""
    counts = (
        f"Counts are rounded to the nearest multiple of {least}, so 0 may stand for a small count. "
        f"Estimates that would reveal a count under {least} are withheld (*)."
        if spec.output.round_to
        else f"Counts under {least} are withheld (*), with the values that would reveal them."
    )
    if spec.output.protect == "within_tables":
        counts += (
            " Each table was protected on its own, so subtracting one table, site or definition "
            "from another may still give a small count."
        )
    return (
        f"{counts} Estimates were computed first, then rounded to two or three significant digits. "
        f"Person-years are rounded to multiples of {coarse_step(least)}. The flow is rounded too, "
        "and its smallest steps are left out. Other runs on the same data are not taken into "
        "account."
    )


def _design(results: Results) -> Iterator[str]:
    spec, cells, window = results.spec, results.cells, results.spec.follow_up
    metadata = Metadata.of(cells)
    if spec.subjects:
        yield f"Cases and controls were counted by {factors(list(cells.columns[:-2])) or 'group'}."
        return
    if spec.is_ready_table:
        yield "Events and person-years were taken from a ready table."
    elif not spec.tables.persons:
        yield f"Tumours diagnosed from {day(window.start)} to {day(window.end)} were counted."
    else:
        yield from _follow_up(spec)
    if spec.tables.multiple_primaries:
        yield (
            "Malignant tumours were first merged by the international rules for multiple primary "
            "cancers [@iarc_2004], over each person's whole history."
        )
    for role, names in (metadata.summed_over or {}).items():
        what = "population table" if role == "population" else "table"
        yield f"The rows of the {what} were summed over {series(names)}."
    if spec.is_register:
        yield f"The outcomes were: {'; '.join(map(outcome, spec.site_names))}."
        for name, condition in spec.site_conditions.items():
            yield f"A tumour counted for {outcome(name)} only if {condition}."
    strata = list(cells.columns[2 : cells.columns.get_loc("age")])
    ages, periods = metadata.age_bands, metadata.periods
    cuts = [factors([name]) for name in strata]
    if len(ages) > 1:
        cuts.append(f"age (bands from {', '.join(map(str, ages))} years)")
    if len(periods) > 1:
        cuts.append(f"calendar period ({len(periods)} periods)")
    if cuts and rests_on_cells(results):
        yield f"Events and person-time were summed by {series(cuts)}."


def _follow_up(spec: Spec) -> Iterator[str]:
    window, tables = spec.follow_up, spec.tables
    moves = bool(tables.residence or tables.migrations)
    starts = [
        day(window.start),
        "birth",
        *(["the start of residence"] if moves else []),
        "any date of entry",
    ]
    if spec.cells.age and spec.cells.age[0]:
        starts.append(f"age {spec.cells.age[0]}")
    ends = [day(window.end), "death", "any date of exit"]
    if moves and window.censor_at_emigration:
        ends.append("first emigration")
    if window.max_age is not None:
        ends.append(f"the last day at age {window.max_age}")
    yield (
        f"Each person was followed from the latest of {series(starts)}, to the earliest of "
        f"{series(ends)}. Both days were counted, and a person-year is 365.25 days."
    )
    if moves and not window.censor_at_emigration:
        yield "Time abroad was not at risk, and follow-up resumed on return."
    if window.closed:
        yield "The cohort was closed: nobody entered after the first day."
    if window.eligible:
        yield f"Persons were eligible if {window.eligible}."
    if window.entry:
        yield f"The date of entry was {window.entry}."
    if spec.index_sites:
        yield f"Persons entered after a first diagnosis of {_sites(spec.index_sites)}."
    for word, age in (("least", window.min_age_at_entry), ("most", window.max_age_at_entry)):
        if age is not None:
            yield f"Age at entry was at {word} {age}."
    if latency := _duration(window.latency_years, window.latency_days):
        yield f"A latency of {latency} after entry was not counted."
    if tables.exposures and (
        lag := _duration(tables.exposures.lag_years, tables.exposures.lag_days)
    ):
        yield f"Exposures were lagged by {lag}."
    if tables.exclude_impossible:
        yield "Impossible records were excluded, and counted in the flow table."


def _duration(years: int, days: int) -> str:
    return series(
        f"{n} {unit}{'s' if n > 1 else ''}" for n, unit in ((years, "year"), (days, "day")) if n
    )


def _sites(names: list[str]) -> str:
    return " or ".join(map(outcome, names))


def _definition(name: str, rule: Definition, spec: Spec) -> str:
    opening = f"Under the definition \u201c{level('definition', name)}\u201d,"
    source = "the population table" if spec.tables.population else "two year-end counts"
    if name in spec.death_definitions:
        against = (
            f"They were set against each year's mean population from {source}."
            if name == AGGREGATE
            else "No diagnosis ended the time at risk."
        )
        return (
            f"{opening} the events were deaths, by underlying cause. Deaths of unknown cause were "
            f"not shared out. {against}"
        )
    if name == AGGREGATE:
        return f"{opening} every tumour counted, against each year's mean population from {source}."
    stops = ["the first event of the site"] if rule.stop_at_site else []
    if rule.stop_at:
        others = f" other than {_sites(list(rule.ignore))}" if rule.ignore else ""
        stops.append(f"a diagnosis of {_sites(list(rule.stop_at))}{others}")
    if not stops:
        return f"{opening} every tumour counted, and none ended the time at risk."
    text = f"{opening} time at risk ended at {' or at '.join(stops)}"
    if rule.lookback_years is not None:
        return f"{text}, with a look-back of {rule.lookback_years} years."
    return f"{text}, even if that came before follow-up."
