"""Checks that the flow table ends at the cells, which are summed by another route."""

import pandas as pd

from atrisk.errors import EngineError

_CHAIN = ["site", "definition", "unit"]
_UNITS = ["persons", "days", "tumours", "cases", "controls"]
_COLUMNS = {"days": "person_days", "tumours": "events", "cases": "cases", "controls": "controls"}


def reconciled(flow: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The flow table in reading order; an error if any of its chains misses the cells' total."""
    is_subjects = "cases" in set(flow["unit"])
    grouped = (
        cells.assign(site="unspecified", definition="unspecified") if is_subjects else cells
    ).groupby(_CHAIN[:2])
    totals = {unit: grouped[_COLUMNS[unit]].sum() for unit in set(flow["unit"]) & _COLUMNS.keys()}
    sizes = grouped.size()
    for row in flow[flow["reason"].isin(["in_cells", "rounding"])].itertuples():
        group = (row.site, row.definition)
        if row.reason == "rounding":
            # Half a day for each cell, and for each rounded step before this one.
            is_sound = abs(row.removed) <= (sizes.get(group, 0) + row.step) / 2
        else:
            is_sound = row.unit not in totals or row.remaining == totals[row.unit].get(group, 0)
        if not is_sound:
            raise EngineError(
                f"the {row.unit} of {row.site} under {row.definition} do not reconcile with the "
                "cells. Either the tables changed during the run, or this is a fault in atrisk"
            )
    order = flow.assign(unit=flow["unit"].map(_UNITS.index)).sort_values([*_CHAIN, "step"]).index
    return flow.loc[order].reset_index(drop=True)
