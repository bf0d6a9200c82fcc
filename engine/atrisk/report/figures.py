"""The analyses' figures, cut into pages and named."""

from collections.abc import Iterator
from functools import partial

from atrisk.analyses.results import Results
from atrisk.presentation import wording
from atrisk.presentation.sketches import Sketch
from atrisk.report.rendering import Picture
from atrisk.stats.estimates import WITHHELD, Analysed

_MOST_PAGES = 4
_MOST_ROWS = 60


def pictures(results: Results) -> dict[str, Picture]:
    found: dict[str, Picture] = {}
    for presenter in results.presenters():
        if len(presenter.parts[""]):
            for sketch in presenter.figures():
                for name, picture in _pages(presenter.analysis, sketch):
                    while name.lower() in map(str.lower, found):
                        name += "_"
                    found[name] = picture
    return found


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
