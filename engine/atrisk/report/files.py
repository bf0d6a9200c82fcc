"""The report, its figures and the workbook, as the contents of their files."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from atrisk.analyses.results import Results
from atrisk.report.figures import pictures
from atrisk.report.methods import control
from atrisk.report.page import page
from atrisk.report.rendering import rendering
from atrisk.report.workbook import workbook


def report_files(results: Results, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    shown: dict[str, list[tuple[str, str, bytes]]] = defaultdict(list)
    planned = pictures(results)
    with rendering(planned) as finish:
        found["tables.xlsx"] = workbook(tables, control(results.spec))
        drawn = finish()
    for name, images in drawn.items():
        found |= {f"{name}.{form}": content for form, content in images.items()}
        shown[planned[name].analysis].append((name, planned[name].caption, images["svg"]))
    found["report.html"] = page(results, shown).encode()
    return found
