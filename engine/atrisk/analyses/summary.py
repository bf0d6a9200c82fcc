"""A run's results in a few lines for the terminal."""

from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from atrisk.analyses.results import Results
from atrisk.errors import counted
from atrisk.presentation.wording import series

_ROWS = 10


def grid(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> Table:
    """A table whose first `labels` columns are text, and the rest numbers. Nothing is cut off."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        table.add_column(
            Text(name), justify="left" if position < labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def number(value: float) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:,.1f}" if abs(value) >= 10 else f"{value:.3g}"


def _printed(value: object) -> str:
    """A level or a count as it is, but a fraction such as an expected count rounded."""
    if isinstance(value, float) and pd.notna(value):
        return number(value) if value % 1 > 0 else f"{value:.0f}"
    return "" if pd.isna(value) else str(value)


def scale(results: Results) -> str:
    """The size of the input, and of the table of cells."""
    starts = results.flow[results.flow["reason"] == "input"]
    of_deaths = starts["definition"].isin(results.spec.death_definitions)
    units = starts["unit"].mask(of_deaths & (starts["unit"] == "tumours"), "deaths")
    inputs = starts["remaining"].groupby(units).max()
    about = "about " if results.spec.output.least_count else ""
    # The flow counts the records of a condition among the tumours.
    nouns = {"tumours": "diagnoses"} if results.spec.conditions else {}
    counts = [
        ("few" if pd.isna(inputs[unit]) else f"{about}{inputs[unit]:,}")
        + f" {nouns.get(unit, unit)}"
        for unit in ("persons", "tumours", "deaths", "cases", "controls")
        if unit in inputs
    ]
    return f"{counted(len(results.cells), 'cell')} from {series(counts) or 'no rows'}"


def summarise(results: Results, console: Console) -> None:
    """Each main table's first rows, and each further table of estimates that is short."""
    mains = {analysis.name for analysis in results.analyses}
    for name, table in results.tables.items():
        if "estimate" not in table or table.empty or (name not in mains and len(table) > _ROWS):
            continue
        keys = [
            c for c in table.columns[: table.columns.get_loc("estimate")] if c != "person_years"
        ]
        # Words that every row repeats go into the heading.
        words = [c for c in keys if len(table) > 1 and isinstance(table[c].iloc[0], str)]
        same = [c for c in keys if table[c].nunique(dropna=False) == 1]
        fixed = [c for c in same if c in ("site", "definition", *words)]
        keys = [key for key in keys if key not in fixed]
        about = ", ".join(dict.fromkeys(str(table[key].iloc[0]) for key in fixed))
        more = f" (first {_ROWS} of {len(table):,} rows)" if len(table) > _ROWS else ""
        console.print(Text.assemble("\n", (name, "bold"), f": {about}" if about else "", more))
        rows = [
            [_printed(row[key]) for key in keys]
            + [number(row["estimate"])]
            + ["" if pd.isna(row["lower"]) else f"{number(row['lower'])} to {number(row['upper'])}"]
            for row in table.head(_ROWS).to_dict("records")
        ]
        console.print(grid([*keys, "estimate", "interval"], rows, labels=len(keys)))
