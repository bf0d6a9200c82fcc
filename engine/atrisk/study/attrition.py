"""Checks that the flow table ends at the cells, and warns of the losses that may surprise."""

import pandas as pd

from atrisk.errors import Doubt, EngineError, counted

_CHAIN = ["site", "definition", "unit"]
_UNITS = ["persons", "days", "tumours", "cases", "controls"]
_EXCLUSIONS = {"impossible": "as impossible", "missing_factor": "for a missing factor"}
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
            total = totals[row.unit].get(group, 0) if row.unit in totals else row.remaining
            # Each step of the flow rounds a ready table's fractional events.
            is_rounded = row.unit == "tumours" and cells["events"].dtype.kind == "f"
            is_sound = abs(row.remaining - total) <= (row.step / 2 if is_rounded else 0)
        if not is_sound:
            raise EngineError(
                f"the {row.unit} of {row.site} under {row.definition} do not reconcile with the "
                "cells. Either the tables changed during the run, or this is a fault in atrisk"
            )
    order = flow.assign(unit=flow["unit"].map(_UNITS.index)).sort_values([*_CHAIN, "step"]).index
    return flow.loc[order].reset_index(drop=True)


def warn_of_exclusions(flow: pd.DataFrame) -> None:
    """What was lost for want of sound data, and not by the study's design."""
    lost = flow[flow["reason"].isin(_EXCLUSIONS) & (flow["unit"] != "days")]
    for (reason, unit), count in lost.groupby(["reason", "unit"])["removed"].max().items():
        message = f"Excluded {_EXCLUSIONS[reason]}: {count:,} {unit}."
        Doubt(f"excluded_{reason}", message, "They are in the flow table.", count=count).warn()


def warn_of_older_ages(flow: pd.DataFrame, label: str, max_age: int) -> None:
    """What lies above a population table whose last band is closed."""
    lost = flow[(flow["reason"] == "above_max_age") & (flow["unit"] != "days")]
    if len(lost):
        count, unit = lost.sort_values("removed")[["removed", "unit"]].iloc[-1]
        Doubt(
            "above_population",
            f"{label}: its last age band ends at {max_age}, which leaves out "
            f"{counted(count, unit[:-1])}.",
            f"The study ends at that age. To confirm that, set follow_up.max_age = {max_age}.",
            "population",
            "age",
            count,
        ).warn()


def warn_of_absent_sites(flow: pd.DataFrame, cells: pd.DataFrame) -> None:
    """Name each site that has no cells under a definition, and what took the last of its time."""
    present = pd.MultiIndex.from_frame(cells[_CHAIN[:2]].drop_duplicates())
    days = flow[(flow["unit"] == "days") & (flow["removed"] > 0)]
    last = days.drop_duplicates(["site", "definition"], keep="last")
    absent = last[~pd.MultiIndex.from_frame(last[_CHAIN[:2]]).isin(present)]
    for (definition, reason), sites in absent.groupby(["definition", "reason"])["site"]:
        action = "There are no cells and no estimates for it."
        if reason == "previous_diagnosis":
            action += (
                " For later tumours in a cohort of patients, use all_tumours, or a definition with "
                "lookback_years = 0."
            )
        message = (
            f"Under {definition}, nobody has time at risk of {', '.join(sites)}: the last of it is "
            f"lost as {reason} in the flow table."
        )
        Doubt("no_time_at_risk", message, action, count=len(sites)).warn()
