"""`report.html`, one file that needs no network; and its short form for a notebook."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from atrisk.analyses.results import Results
from atrisk.analyses.summary import scale
from atrisk.disclosure.messages import without_ids
from atrisk.presentation.tables import typeset
from atrisk.report.flow_diagram import chains
from atrisk.report.methods import control, day, methods

_NOTEBOOK_ROWS = 10


def page(results: Results, pictures: Mapping[str, Sequence[tuple[str, str, bytes]]]) -> str:
    """`pictures` has each analysis's figures: the name, the caption and the SVG."""
    window = results.spec.follow_up
    about, boxes = chains(results.flow, bool(results.spec.output.least_count))
    sections = [
        {
            "name": presenter.analysis.name,
            "finding": presenter.finding(),
            "tables": list(typeset(presenter)),
            "figures": [
                {"name": name, "caption": caption, "data": b64encode(svg).decode()}
                for name, caption, svg in pictures.get(presenter.analysis.name, ())
            ],
        }
        for presenter in results.presenters()
    ]
    return _rendered(
        "page.html",
        results,
        window=f"{day(window.start)} to {day(window.end)}" if window.start else "",
        sections=sections,
        flow_about=about,
        chains=boxes,
        methods=methods(results),
        sql=results.sql,
    )


def fragment(results: Results) -> str:
    sections = [
        {"name": p.analysis.name, "finding": p.finding(), "table": next(typeset(p, _NOTEBOOK_ROWS))}
        for p in results.presenters()
    ]
    return _rendered("notebook.html", results, sections=sections)


def _rendered(template: str, results: Results, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda n: (files("atrisk.report") / n).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        title=results.spec.output.title or "Study report",
        scale=scale(results),
        control=control(results.spec),
        warnings=[without_ids(text) for text in results.warnings],
        **values,
    )
