"""A methods section, written from the study's settings."""

from collections.abc import Iterator
from datetime import date
from importlib.metadata import version

from atrisk.analyses.results import Analysed, Results, analysed
from atrisk.disclosure.rounding import coarse_step
from atrisk.report import wording
from atrisk.report.wording import factors, heading, level, series
from atrisk.spec.definitions import AGGREGATE, Definition
from atrisk.spec.study import Spec


def methods(results: Results) -> list[str]:
    spec = results._spec
    paragraphs = [
        " ".join(_design(results)),
        " ".join(_definition(name, rule, spec) for name, rule in spec.used_definitions.items()),
        *(f"{analysis.name}: {' '.join(_analysis(analysis))}" for analysis in analysed(results)),
        control(spec),
        f"Counts were made in SQL, and estimates in Python, by atrisk {version('atrisk')}.",
    ]
    return [text for text in paragraphs if text]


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
    return (
        f"{counts} Estimates were computed first, then rounded to two or three significant digits. "
        f"Person-years are rounded to multiples of {coarse_step(least)}. The flow is rounded too, "
        "and its smallest steps are left out. Other runs on the same data are not taken into "
        "account."
    )


def day(value: date | None) -> str:
    return f"{value.day} {value:%B %Y}" if value else ""


def _words(names: list[str]) -> str:
    return series(
        "time since entry" if name == "since_entry" else heading(name).lower() for name in names
    )


def _design(results: Results) -> Iterator[str]:
    spec, cells, window = results._spec, results.cells, results._spec.follow_up
    if spec.subjects:
        yield f"Cases and controls were counted by {_words(list(cells.columns[:-2])) or 'group'}."
        return
    if spec.is_ready_table:
        yield "Events and person-years were taken from a ready table."
    elif not spec.tables.persons:
        yield f"Tumours diagnosed from {day(window.start)} to {day(window.end)} were counted."
    else:
        yield from _follow_up(spec)
    for role, names in cells.attrs.get("summed_over", {}).items():
        what = "population table" if role == "population" else "table"
        yield f"The rows of the {what} were summed over {series(names)}."
    if spec.is_register:
        yield f"The outcomes were: {'; '.join(level('site', s).lower() for s in spec.site_names)}."
    strata = list(cells.columns[2 : cells.columns.get_loc("age")])
    ages, periods = cells.attrs["age_bands"], cells.attrs["periods"]
    cuts = [_words([name]) for name in strata]
    cuts += [f"age (bands from {', '.join(map(str, ages))} years)"] * (len(ages) > 1)
    cuts += [f"calendar period ({len(periods)} periods)"] * (len(periods) > 1)
    if cuts:
        yield f"Events and person-time were summed by {series(cuts)}."


def _follow_up(spec: Spec) -> Iterator[str]:
    window, tables = spec.follow_up, spec.tables
    moves = bool(tables.residence or tables.migrations)
    starts = [day(window.start), "birth", *["the start of residence"] * moves, "any date of entry"]
    starts += [f"age {age}" for age in (spec.cells.age or [0])[:1] if age]
    ends = [day(window.end), "death", "any date of exit"]
    ends += ["first emigration"] * (moves and window.censor_at_emigration)
    ends += [f"the last day at age {window.max_age}"] * (window.max_age is not None)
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
    return series(f"{n} {unit}{'s' * (n > 1)}" for n, unit in ((years, "year"), (days, "day")) if n)


def _sites(names: list[str]) -> str:
    return " or ".join(level("site", name).lower() for name in names)


def _definition(name: str, rule: Definition, spec: Spec) -> str:
    opening = f"Under the definition \u201c{level('definition', name)}\u201d,"
    if name == AGGREGATE:
        source = "the population table" if spec.tables.population else "two year-end counts"
        return f"{opening} every tumour counted, against each year's mean population from {source}."
    stops = ["the first event of the site"] * rule.stop_at_site
    if rule.stop_at:
        others = f" other than {_sites(list(rule.ignore))}" * bool(rule.ignore)
        stops.append(f"a diagnosis of {_sites(list(rule.stop_at))}{others}")
    if not stops:
        return f"{opening} every tumour counted, and none ended the time at risk."
    text = f"{opening} time at risk ended at {' or at '.join(stops)}"
    if rule.lookback_years is not None:
        return f"{text}, with a look-back of {rule.lookback_years} years."
    return f"{text}, even if that came before follow-up."


def _analysis(analysis: Analysed) -> Iterator[str]:
    options, kind, limits = analysis.options, analysis.kind, wording.confidence(analysis)
    by = f" by {_words(factors(analysis, 'by'))}" * bool(options.get("by"))
    terms = options.get("formula") or _words(factors(analysis, "factors"))
    interval = "profile-likelihood" if options.get("interval") == "profile" else "Wald"
    if kind in ("rates", "compare_definitions"):
        measure, is_standardised = (
            options.get("measure", "rate"),
            options.get("standard") is not None,
        )
        if is_standardised:
            yield f"Rates{by} were directly standardised to {wording.standard(analysis)}."
        else:
            what = "Unstandardised rate" if measure == "rate" else heading(measure)
            yield f"{what}s were computed{by}."
        if ages := options.get("age_range"):
            last = ages[1] if len(ages) > 1 else None
            yield f"They cover ages {wording.band(ages[0], [], last)}."
        if options.get("unknown_age") == "redistribute":
            yield "Cases of unknown age were shared out in proportion to those of known age."
        if kind == "compare_definitions":
            yield "Differences and ratios have no intervals, since definitions share most cases."
        else:
            method = "gamma" if is_standardised or measure != "rate" else "exact Poisson"
            yield f"The {limits} is by the {method} method."
    elif kind == "sir":
        given = options.get("reference")
        source = (
            given if isinstance(given, str) else series(given) if isinstance(given, list) else ""
        )
        yield (
            f"Observed cases{by} were divided by those expected from the reference rates"
            f"{f' ({source})' * bool(source)}, with an exact Poisson {limits}."
        )
    elif kind == "poisson":
        family = "Quasi-Poisson" if options.get("quasi") else "Poisson"
        yield (
            f"{family} models of {terms} were fitted{by}, with log person-years as the offset and "
            f"a {interval} {limits}."
        )
        if options.get("select"):
            yield f"Terms were dropped backwards while p > {options.get('significance', 0.05)}."
    elif kind == "cox":
        is_table = options.get("cohort") == "life_table"
        scale = (
            "age" if is_table else heading(options.get("time_scale") or "time_since_entry").lower()
        )
        yield (
            f"Cox models of {terms} were fitted{by}, with {scale} as the time scale, "
            f"{heading(options.get('ties', 'efron'))}'s method for ties and a {interval} {limits}."
        )
        if options.get("strata"):
            yield f"They were stratified by {_words(factors(analysis, 'strata'))}."
        if is_table:
            is_whole = options.get("radix") == "population"
            size = "the population" if is_whole else "the observed events allow"
            yield f"The cohort is a life table's, as large as {size}."
    elif kind == "life_table":
        yield f"Multiple-decrement life tables were built{by}, with constant rates in each band."
        mortality = options.get("mortality")
        if isinstance(mortality, dict) and {"life_expectancy", "infant_mortality"} & set(mortality):
            yield "Death rates were those of the Coale-Demeny West model."
        yield f"Each {limits} is by the delta method, with gamma limits for probabilities."
    elif kind == "interaction":
        adjusted = f", adjusted for {_words(factors(analysis, 'adjust'))}" * bool(
            options.get("adjust")
        )
        model = "logistic" if "controls" in analysis.parts["risks"] else "Poisson"
        yield (
            f"The joint effect of {_words(factors(analysis, 'exposures'))} was estimated{by} in a "
            f"{model} model{adjusted}. Departure from additivity is given as the relative excess "
            "risk due to interaction (RERI), the attributable proportion and the synergy index, "
            f"with a {limits} by the delta method and by recovering variance estimates (MOVER)."
        )
    elif kind == "linear_model":
        names = factors(analysis, "exposures") + factors(analysis, "covariate")
        yield (
            f"Disease, as 1 or 0, was regressed on {_words(names)} by least squares, without and "
            "with the product of the exposures."
        )
    elif kind == "describe_cases":
        yield f"Cases were counted{by}. Mean ages were compared by t-test or analysis of variance."
