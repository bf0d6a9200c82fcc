"""The report, its figures and the workbook, as the contents of their files."""

import io
from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from atrisk.report.canvas import styled
from atrisk.report.figures import figures
from atrisk.report.methods import control
from atrisk.report.page import page
from atrisk.report.workbook import workbook
from atrisk.results import Results

_DOTS_PER_INCH = 200


def report_files(results: Results, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    pictures: dict[str, list[tuple[str, str, bytes]]] = defaultdict(list)
    for name, drawn in figures(results).items():
        svg, png = io.BytesIO(), io.BytesIO()
        with styled():
            drawn.figure.savefig(svg, format="svg", metadata={"Date": None})
            quickly = {"compress_level": 3}
            drawn.figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, pil_kwargs=quickly)
        found |= {f"{name}.svg": svg.getvalue(), f"{name}.png": png.getvalue()}
        pictures[drawn.analysis].append((name, drawn.caption, svg.getvalue()))
    found["report.html"] = page(results, pictures).encode()
    found["tables.xlsx"] = workbook(tables, control(results._spec))
    return found
