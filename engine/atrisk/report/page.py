"""`report.html`, one file that needs no network; and its short form for a notebook."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from importlib.resources import files
from typing import Any

import jinja2

from atrisk.analyses.results import Results, leads_to_cells, rests_on_cells
from atrisk.analyses.summary import scale
from atrisk.disclosure.messages import without_ids
from atrisk.presentation.presenter import BasePresenter
from atrisk.presentation.tables import CHOICES, Typeset, typeset
from atrisk.presentation.vocabulary import in_words_of
from atrisk.presentation.wording import day, heading, printable
from atrisk.report.citations import Citations
from atrisk.report.flow_diagram import Flow, flows
from atrisk.report.methods import control, methods

_NOTEBOOK_ROWS = 10


def page(results: Results, pictures: Mapping[str, Sequence[tuple[str, str, bytes]]]) -> str:
    """`pictures` has each analysis's figures: the name, the caption and the SVG."""
    window, citations, script = results.spec.follow_up, Citations(), _text("page.js")
    flow, is_rounded = results.flow, bool(results.spec.output.least_count)
    is_general = leads_to_cells(flow)
    with in_words_of(results.spec):
        presenters = results.presenters()
        titles = _titles(results, presenters)
        tables = [list(typeset(presenter)) for presenter in presenters]
        sections = [
            {
                "title": title,
                "finding": presenter.findings(),
                "flows": flows(
                    flow[~is_general & (flow["definition"] == presenter.analysis.name)].assign(
                        definition="unspecified"
                    ),
                    is_rounded,
                ),
                "tables": own,
                "figures": [
                    {"name": name, "caption": caption, "data": b64encode(svg).decode()}
                    for name, caption, svg in pictures.get(presenter.analysis.name, ())
                ],
            }
            for presenter, title, own in zip(presenters, titles, tables, strict=True)
        ]
        diagrams = flows(flow[is_general], is_rounded) if rests_on_cells(results) else []
        paragraphs = [(name, citations.numbered(text)) for name, text in methods(results, titles)]
        return _rendered(
            "page.html",
            results,
            window=f"{day(window.start)} to {day(window.end)}" if window.start else "",
            sections=sections,
            flows=diagrams,
            rests_on_cells=rests_on_cells(results),
            choices=_choices([table for own in tables for table in own], diagrams),
            methods=paragraphs,
            references=citations.references,
            sql=results.sql,
            script=script,
            # The page's policy lets this one script run, and no other.
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )


def fragment(results: Results) -> str:
    with in_words_of(results.spec):
        presenters = results.presenters()
        sections = [
            {"title": title, "finding": p.findings(), "table": next(typeset(p, _NOTEBOOK_ROWS))}
            for p, title in zip(presenters, _titles(results, presenters), strict=True)
        ]
        return _rendered("notebook.html", results, sections=sections)


def _titles(results: Results, presenters: Sequence[BasePresenter]) -> list[str]:
    """The study's own, or else the kind's. Titles that would be alike get the analysis's name."""
    given = {entry.name: entry.title for entry in results.spec.analysis}
    titles = [printable(given[p.analysis.name] or p.title()) for p in presenters]
    return [
        f"{title} ({p.analysis.name})" if titles.count(title) > 1 else title
        for p, title in zip(presenters, titles, strict=True)
    ]


def _choices(
    tables: Iterable[Typeset], diagrams: Iterable[Flow]
) -> list[tuple[str, str, list[str]]]:
    """Each key that has several levels to choose from: its name, its heading and those levels."""
    marks = [levels for t in tables for levels in (*t.row_levels, *t.column_levels)]
    marks += [diagram.levels for diagram in diagrams]
    found = {key: sorted({own[key] for own in marks if key in own}) for key in CHOICES}
    return [(key, heading(key), levels) for key, levels in found.items() if len(levels) > 1]


def _text(name: str) -> str:
    return (files("atrisk.report") / name).read_text("utf-8")


def _rendered(template: str, results: Results, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_text),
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
