"""The analyses' figures, cut into pages and named."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from atrisk.analyses.results import Results
from atrisk.presentation import wording
from atrisk.presentation.presenter import BasePresenter
from atrisk.presentation.sketches import TIMES, Sketch
from atrisk.presentation.vocabulary import in_words_of
from atrisk.report.rendering import Picture
from atrisk.stats.estimates import WITHHELD, Analysed

_MOST_PAGES = 4
_MOST_ROWS = 60


def pictures(results: Results) -> dict[str, Picture]:
    found: dict[str, Picture] = {}
    with in_words_of(results.spec):
        for presenter in results.presenters():
            for sketch in presenter.figures() if len(presenter.parts[""]) else ():
                for name, picture in _pages(presenter.analysis, _with_bands(presenter, sketch)):
                    while name.lower() in map(str.lower, found):
                        name += "_"
                    found[name] = picture
    return found


def _with_bands(presenter: BasePresenter, sketch: Sketch) -> Sketch:
    """With ticks such as 45-64, which are the labels of the analysis's own tables."""
    if not (key := sketch.bands):
        return sketch
    part = sketch.suffix if sketch.suffix in presenter.parts else ""
    ticks = {x: presenter.label(part, key, x) for x in sorted(set(sketch.table["x"].dropna()))}
    x_label = TIMES[key].partition(" (")[0]
    return replace(sketch, draw=partial(sketch.draw, ticks=ticks, x_label=x_label))


def _pages(analysis: Analysed, sketch: Sketch) -> Iterator[tuple[str, Picture]]:
    drawn = [name for name in ("panel", "colour", "dash") if name in sketch.table]
    table = sketch.table[sketch.table.groupby(drawn)["estimate"].transform("count") > 0]
    names, caption = list(table["panel"].unique()), sketch.caption
    if about := wording.fixed(table):
        caption += f" {about}."
    if "note" in table and (sketch.table["note"] == WITHHELD).any():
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
        name = "_".join(filter(None, [analysis.name, sketch.suffix, str(page + 1) if page else ""]))
        yield (
            name,
            Picture(analysis.name, f"{caption} Continued." if page else caption, len(own), draw),
        )
