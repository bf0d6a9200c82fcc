"""`report.html`, one file that needs no network; and its short form for a notebook."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from atrisk.analyses.results import Results, analysed
from atrisk.analyses.summary import scale
from atrisk.disclosure.messages import without_ids
from atrisk.report.findings import finding
from atrisk.report.flow_diagram import chains
from atrisk.report.methods import control, day, methods
from atrisk.report.tables import typeset

_NOTEBOOK_ROWS = 10


def page(results: Results, pictures: Mapping[str, Sequence[tuple[str, str, bytes]]]) -> str:
    """`pictures` has each analysis's figures: the name, the caption and the SVG."""
    window = results._spec.follow_up
    about, boxes = chains(results.flow, bool(results._spec.output.least_count))
    sections = [
        {
            "name": analysis.name,
            "finding": finding(analysis),
            "tables": list(typeset(results, analysis)),
            "figures": [
                {"name": name, "caption": caption, "data": b64encode(svg).decode()}
                for name, caption, svg in pictures.get(analysis.name, ())
            ],
        }
        for analysis in analysed(results)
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
        {"name": a.name, "finding": finding(a), "table": next(typeset(results, a, _NOTEBOOK_ROWS))}
        for a in analysed(results)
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
        title=results._spec.output.title or "Study report",
        scale=scale(results),
        control=control(results._spec),
        warnings=[without_ids(text) for text in results.warnings],
        **values,
    )
