"""Checks the flow table's attrition against the cells, and warns of attrition that may surprise."""

import pandas as pd

from atrisk.errors import Doubt, EngineError, counted

_CHAIN = ["site", "definition", "unit"]
_UNITS = ["persons", "days", "tumours", "cases", "controls"]
_EXCLUSIONS = {"impossible": "as impossible", "missing_factor": "for a missing factor"}
_COLUMNS = {"days": "person_days", "tumours": "events", "cases": "cases", "controls": "controls"}


def reconciled(flow: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The flow table in reading order, once it is found to agree with the cells.

    For each site, definition and unit (such as days or tumours), what remains after the last
    exclusion must equal the total in the cells.
    """
    is_subjects = "cases" in set(flow["unit"])
    grouped = (
        cells.assign(site="unspecified", definition="unspecified") if is_subjects else cells
    ).groupby(_CHAIN[:2])
    totals = {unit: grouped[_COLUMNS[unit]].sum() for unit in set(flow["unit"]) & _COLUMNS.keys()}
    sizes = grouped.size()
    for row in flow[flow["reason"].isin(["in_cells", "rounding"])].itertuples():
        group = (row.site, row.definition)
        if row.reason == "rounding":
            # Rounding can move each cell, and each earlier step, by up to half a day.
            is_sound = abs(row.removed) <= (sizes.get(group, 0) + row.step) / 2
        else:
            total = totals[row.unit].get(group, 0) if row.unit in totals else row.remaining
            # A ready table may have fractional events. Each step rounds them by up to a half.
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
    """Warn of those excluded for impossible or missing values, as opposed to the study's design."""
    excluded = flow[flow["reason"].isin(_EXCLUSIONS) & (flow["unit"] != "days")]
    for (reason, unit), count in excluded.groupby(["reason", "unit"])["removed"].max().items():
        message = f"Excluded {_EXCLUSIONS[reason]}: {count:,} {unit}."
        Doubt(f"excluded_{reason}", message, "They are in the flow table.", count=count).warn()


def warn_of_older_ages(flow: pd.DataFrame, label: str, max_age: int) -> None:
    """Warn of those left out for being older than a population table's last, closed, age band."""
    excluded = flow[(flow["reason"] == "above_max_age") & (flow["unit"] != "days")]
    if len(excluded):
        count, unit = excluded.sort_values("removed")[["removed", "unit"]].iloc[-1]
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
    """Warn of each site with no cells under a definition, and name the last reason that removed
    time at risk."""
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
