"""Which figures each kind of analysis gets, and their captions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from atrisk.analyses.results import Analysed, Results, analysed
from atrisk.report import plots, wording
from atrisk.report.canvas import COLOURS, DASHES
from atrisk.report.plots import Scale
from atrisk.report.rendering import Picture
from atrisk.report.wording import confidence, heading, keys_of, named, sentence, varying

_LIMITS = ["estimate", "lower", "upper"]
_TIMES = {
    "period": "Calendar period (first year)",
    "age": "Age group (first year of age)",
    "age_at_entry": "Age at entry (first year of the group)",
    "since_entry": "Years since entry (start of the band)",
}
_MOST_PAGES = 4
_MOST_ROWS = 60


@dataclass(frozen=True)
class _Sketch:
    """A figure before it is cut into pages of `per_page` panels."""

    suffix: str
    caption: str
    table: pd.DataFrame
    draw: Callable[[pd.DataFrame], Figure]
    per_page: int


def pictures(results: Results) -> dict[str, Picture]:
    found: dict[str, Picture] = {}
    for analysis in analysed(results):
        if analysis.kind in _SKETCHES and len(analysis.parts[""]):
            for sketch in _SKETCHES[analysis.kind](analysis):
                for name, picture in _pages(analysis, sketch):
                    while name.lower() in map(str.lower, found):
                        name += "_"
                    found[name] = picture
    return found


def _pages(analysis: Analysed, sketch: _Sketch) -> Iterator[tuple[str, Picture]]:
    drawn = [name for name in ("panel", "colour", "dash") if name in sketch.table]
    table = sketch.table[sketch.table.groupby(drawn)["estimate"].transform("count") > 0]
    names, caption = list(table["panel"].unique()), sketch.caption
    if about := wording.fixed(table):
        caption += f" {about}."
    if "note" in table and (sketch.table["note"] == "withheld").any():
        caption += " Withheld values are not drawn."
    if "dash" not in table and table["row"].nunique() > _MOST_ROWS:
        caption += f" Only the first {_MOST_ROWS} of {table['row'].nunique():,} rows are drawn."
        table = table[table["row"].isin(table["row"].unique()[:_MOST_ROWS])]
        names = list(table["panel"].unique())
    if len(names) > (most := sketch.per_page * _MOST_PAGES):
        caption += f" Only the first {most} of {len(names):,} panels are drawn."
    for page, start in enumerate(range(0, min(len(names), most), sketch.per_page)):
        own = names[start : start + sketch.per_page]
        draw = partial(sketch.draw, table[table["panel"].isin(own)])
        name = "_".join(filter(None, [analysis.name, sketch.suffix, str(page + 1) * bool(page)]))
        yield name, Picture(analysis.name, caption + " Continued." * bool(page), len(own), draw)


def _labels(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """A name for each row's levels. Levels that differ never share one, and so never a line."""
    if not keys:
        return [""] * len(table)
    group = table.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    names: dict[str, None] = {}
    for row in table[list(keys)].drop_duplicates().to_dict("records"):
        name = sentence(named(row))
        while name in names:
            name += "'"
        names[name] = None
    return list(np.array(list(names), dtype=object)[group])


def _taken(table: pd.DataFrame, keys: list[str], wanted: Sequence[str], most: int) -> list[str]:
    """Take from `keys` the first of `wanted` that has few enough levels."""
    for key in wanted:
        if key in keys and table[key].nunique(dropna=False) <= most:
            keys.remove(key)
            return [key]
    return []


def _dots(
    suffix: str, caption: str, table: pd.DataFrame, keys: Sequence[str], scale: Scale
) -> _Sketch:
    free = varying(table, keys)
    colour = _taken(table, free, ["definition", "reference"], len(COLOURS)) if len(free) > 1 else []
    panel = _taken(table, free, ["measure", "sex"], 4) if len(free) > 1 else []
    if "site" in free:
        sizes = table.groupby("site")["estimate"].transform("max")
        table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    table = table.assign(
        colour=_labels(table, colour), panel=_labels(table, panel), row=_labels(table, free)
    )
    return _Sketch(suffix, caption, table, partial(plots.dots, scale=scale), 4)


def _lines(
    suffix: str,
    caption: str,
    table: pd.DataFrame,
    keys: Sequence[str],
    x: tuple[str, str],
    scale: Scale,
    first: Sequence[str] = ("sex",),
    is_step: bool = False,
) -> _Sketch:
    free = [key for key in varying(table, keys) if key != x[0]]
    others = [key for key in free if key != "site"]
    colour = _taken(table, free, [*first, *others], len(COLOURS))
    dash = [] if is_step or "group" in colour else _taken(table, free, others, len(DASHES))
    table = table.assign(
        x=pd.to_numeric(table[x[0]]).astype(float),
        colour=_labels(table, colour),
        dash=_labels(table, dash),
        panel=_labels(table, free),
    )
    starts = sorted(set(table["x"].dropna()))
    is_roomy = table["panel"].nunique() <= 9 or x[0] != "period"
    ticks = {s: f"{s:g}" for s in starts} if len(starts) <= 5 and is_roomy and not is_step else None
    if table["panel"].nunique() > 4:
        caption += " Each panel has its own scale."
    if scale.is_log and (table["estimate"] == 0).any():
        caption += " Values of 0 have no place on a log scale, and are left out."
    draw = partial(plots.lines, x_label=x[1], scale=scale, ticks=ticks, is_step=is_step)
    return _Sketch(suffix, caption, table, draw, 30)


def _over_time(
    suffix: str, what: str, table: pd.DataFrame, scale: Scale, first: Sequence[str], limits: str
) -> _Sketch:
    """Lines if the table has a scale of time among its keys, and else dots."""
    keys = keys_of(table)
    times = [k for k in _TIMES if k in varying(table, keys) and table[k].dtype.kind in "iuf"]
    by = wording.series(heading(key).lower() for key in varying(table, keys))
    caption = f"{what}, by {by}." if by else f"{what}."
    if not times:
        return _dots(
            suffix, caption + f" Bars show the {limits}." * bool(limits), table, keys, scale
        )
    caption += f" Any shading shows the {limits}." * bool(limits)
    return _lines(suffix, caption, table, keys, (times[0], _TIMES[times[0]]), scale, first)


def _rates(analysis: Analysed) -> Iterator[_Sketch]:
    (what, factor), table = wording.quantity(analysis), analysis.parts[""]
    table = table.assign(**{name: table[name] * factor for name in _LIMITS})
    keys, positive = varying(table, keys_of(table)), table["estimate"][table["estimate"] > 0]
    is_log = len(positive) > 0 and (
        bool({"age", "age_at_entry"} & set(keys))
        or (not _TIMES.keys() & keys and positive.max() > 30 * positive.min())
    )
    title = what + wording.coverage(analysis)
    yield _over_time("", title, table, Scale(what, is_log), ["sex"], confidence(analysis))


def _comparisons(analysis: Analysed) -> Iterator[_Sketch]:
    table, what = analysis.parts[""], wording.quantity(analysis)[0].lower()
    reference = wording.level("definition", analysis.options.get("reference", "site_specific"))
    scales = {
        "difference": Scale(f"Difference in {what}", null=0),
        "ratio": Scale("Rate ratio", is_log=True, null=1),
    }
    for measure, scale in scales.items():
        title = f"{scale.label}{wording.coverage(analysis)}: each against {reference.lower()}"
        yield _over_time(
            measure, title, table[table["measure"] == measure], scale, ["definition"], ""
        )


def _sir(analysis: Analysed) -> Iterator[_Sketch]:
    table = analysis.parts[""]
    keys = varying(table, keys_of(table))
    groups = [key for key in keys if key in ("definition", "reference")] * (len(keys) > 1)
    others = [key for key in keys if key not in groups]
    rows = others[-2:] or groups[-1:]
    groups = [key for key in keys if key not in rows]
    yield _forest("", analysis, table, rows, groups, wording.quantity(analysis)[0])


def _forest(
    suffix: str,
    analysis: Analysed,
    table: pd.DataFrame,
    rows: Sequence[str],
    groups: Sequence[str],
    what: str,
) -> _Sketch:
    if "term" in rows:
        pairs = zip(table["term"], table["level"], strict=True)
        names = [f"{wording.level('term', t)}: {wording.level('level', v)}" for t, v in pairs]
    else:
        names = _labels(table, rows) if rows else ["All"] * len(table)
    table = table.assign(row=names, colour="", panel=_labels(table, varying(table, groups)))
    table["text"] = [
        {"baseline": "reference", "withheld": "withheld"}.get(row["note"])
        or wording.with_limits(row, is_coarse=analysis.is_coarse)
        for row in table.to_dict("records")
    ]
    longest = int(table.groupby("panel").size().max()) if len(table) else 1
    draw = partial(plots.dots, scale=Scale(what, is_log=True, null=1), is_forest=True)
    caption = f"{what}s with {confidence(analysis)}."
    return _Sketch(suffix, caption, table, draw, max(1, 60 // (longest + 3)))


def _model(analysis: Analysed) -> Iterator[_Sketch]:
    table, what = analysis.parts[""], wording.quantity(analysis)[0]
    groups = keys_of(table)[:-2]
    terms = table[~table["term"].isin(["intercept", ""])]
    # Ratios by age dwarf all others, so they are drawn only where there are no others.
    others = terms[~terms["term"].isin(["age", "age_at_entry"])]
    yield _forest("", analysis, others if len(others) else terms, ["term"], groups, what)
    if len(extremes := analysis.parts.get("groups", table.head(0))):
        caption = (
            "Observed age-specific rates in the groups with the highest and the lowest fitted "
            f"risk. Shading shows the {confidence(analysis)}."
        )
        scale = Scale("Rate per 100,000 person-years", is_log=True)
        extremes = extremes.assign(group=extremes["group"] + " risk")
        keys, x = [*groups, "group"], ("age", _TIMES["age"])
        yield _lines("groups", caption, extremes, keys, x, scale, ["group"])
    if len(curves := analysis.parts.get("curves", table.head(0))):
        yield from _curves(analysis, curves, [*groups, "group"])


def _curves(analysis: Analysed, curves: pd.DataFrame, keys: list[str]) -> Iterator[_Sketch]:
    is_life_table = analysis.options.get("cohort") == "life_table"
    is_age = is_life_table or analysis.options.get("time_scale") == "age"
    x = ("time", "Age, years" if is_age else "Years since entry")
    if is_life_table:
        # A row holds the state at the end of the band that starts at `time`.
        starts = sorted(set(curves["time"]))
        ends = [*starts[1:], starts[-1] + (starts[-1] - starts[-2] if len(starts) > 1 else 5)]
        curves = curves.assign(
            start=starts[0], time=curves["time"].map(dict(zip(starts, ends, strict=True)))
        )
    else:
        curves = curves.assign(time=curves["time"] / 365.25)
        curves = curves.assign(start=curves["time"] if is_age else 0.0)
    for measure, what, opening in (
        ("survival", "Free of the outcome, %", 1.0),
        ("cumulative_incidence", "Cumulative incidence, %", 0.0),
    ):
        own = curves[curves["measure"] == measure]
        first = own.drop_duplicates(keys)
        first = first.assign(time=first["start"] - 1e-9, **dict.fromkeys(_LIMITS, opening))
        own = pd.concat([first, own], ignore_index=True)
        own = own.assign(**{name: 100 * own[name] for name in _LIMITS})
        method = "Kaplan-Meier" if opening else "Aalen-Johansen"
        caption = (
            f"{what.removesuffix(', %')}: {'life-table' if is_life_table else method} estimates."
        )
        caption += f" Any shading shows the {confidence(analysis)}."
        scale = Scale(what, is_from_zero=not opening)
        if opening or not is_life_table:
            yield _lines(measure, caption, own, keys, x, scale, ["group"], is_step=True)


def _life_table(analysis: Analysed) -> Iterator[_Sketch]:
    table = analysis.parts["intervals"]
    keys = [key for key in keys_of(table) if key != "measure"]
    for measure, what in (
        ("survival", "Survival with the eliminated risks removed"),
        ("cumulative_incidence", "Cumulative incidence under competing risks"),
    ):
        own = table[table["measure"] == measure]
        own = own.assign(**{name: 100 * own[name] for name in _LIMITS})
        caption = f"{what}, from the life table. Any shading shows the {confidence(analysis)}."
        scale = Scale(f"{heading(measure)}, %", is_from_zero=measure != "survival")
        yield _lines(measure, caption, own, keys, ("age", "Age, years"), scale)


def _interaction(analysis: Analysed) -> Iterator[_Sketch]:
    risks, excess = analysis.parts["risks"], analysis.parts["excess"]
    keys, second = keys_of(excess)[:-1], wording.factors(analysis, "exposures")[1]
    expected = excess[excess["measure"] == "expected"]
    table = risks[risks["method"] == "model"].merge(
        expected[keys].assign(additive=1 + expected["estimate"]), how="left", on=keys
    )
    table = table.assign(
        row=[wording.level(second, value) for value in table[second]],
        panel=_labels(table, [key for key in varying(table, keys) if key != second]),
    )
    what = "Odds ratio" if "controls" in risks else "Rate ratio"
    caption = (
        f"{what}s against those exposed to neither, with {confidence(analysis)}, and what the two "
        "exposures together would give if their excess risks added."
    )
    yield _Sketch(
        "", caption, table, partial(plots.joint_bars, x_label=heading(second), y_label=what), 6
    )


_SKETCHES: dict[str, Callable[[Analysed], Iterator[_Sketch]]] = {
    "rates": _rates,
    "compare_definitions": _comparisons,
    "sir": _sir,
    "poisson": _model,
    "cox": _model,
    "life_table": _life_table,
    "interaction": _interaction,
}
