"""One or two sentences on each analysis, saying only what its tables hold."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from atrisk.analyses.results import Analysed
from atrisk.report import wording
from atrisk.report.wording import confidence, keys_of, named, varying, with_limits

_ENOUGH_EVENTS = 20


def finding(analysis: Analysed) -> str:
    table = analysis.parts[""]
    if analysis.kind == "life_table":
        return _life_table(analysis)
    what, factor = wording.quantity(analysis)
    if analysis.kind == "compare_definitions":
        reference = wording.level("definition", analysis.options.get("reference", "site_specific"))
        table = table[table["measure"] == "difference"]
        what = f"Difference from the {reference.lower()} definition, in {what.lower()}"
    elif analysis.kind in ("poisson", "cox"):
        table = table[(table["term"] != "intercept") & (table["note"] != "baseline")]
        # The ratio of a product of factors is a ratio of ratios, and on another scale.
        table = table[~table["term"].str.contains(":")]
        if len(others := table[~table["term"].isin(["age", "age_at_entry"])]):
            table, what = others, what + ", age aside" * (len(others) < len(table))
    elif analysis.kind == "interaction":
        table = table[(table["measure"] == "reri") & (table["method"] == "mover")]
        what = "Relative excess risk due to interaction, which is 0 if the effects add"
    elif analysis.kind == "linear_model":
        table = table[(table["model"] == "with_product") & table["term"].str.contains(":")]
        what = "Coefficient of the exposures' product"
    if analysis.kind in ("rates", "compare_definitions"):
        what += wording.coverage(analysis)
    return _span(analysis, table, what, factor)


def _life_table(analysis: Analysed) -> str:
    risk, intervals = analysis.parts["risk"], analysis.parts["intervals"]
    closed = risk[np.isfinite(risk["to_age"].astype(float)) & risk["estimate"].notna()]
    first, last = closed["age"].min(), closed["to_age"].max()
    if len(closed):
        own = closed[(closed["age"] == first) & (closed["to_age"] == last)]
        return _span(
            analysis, own, f"Risk from age {first:g} to {last:g} under competing risks, %", 100
        )
    own = intervals[
        (intervals["measure"] == "expected_time") & (intervals["age"] == intervals["age"].min())
    ]
    return _span(analysis, own, "Expected years to the event, from the first age", 1)


def _span(analysis: Analysed, table: pd.DataFrame, what: str, factor: float) -> str:
    keys = varying(table, keys_of(table))
    known = table[table["estimate"].notna()]
    if known.empty:
        return "No estimate can be shown; the table's notes say why."
    if "events" in known and 1 < (known["events"] >= _ENOUGH_EVENTS).sum() < len(known):
        known = known[known["events"] >= _ENOUGH_EVENTS]
        what += f", in groups with at least {_ENOUGH_EVENTS} events"
    if analysis.is_coarse and len(known) < len(table):
        what += ", of those not withheld"
    if known["lower"].notna().any():
        what += f" ({confidence(analysis)})"
    lowest, highest = (
        known.loc[n] for n in (known["estimate"].idxmin(), known["estimate"].idxmax())
    )
    worded = partial(_worded, keys=keys, factor=factor, is_coarse=analysis.is_coarse)
    if len(known) == 1:
        return f"{what}: {worded(lowest)}."
    return f"{what}. Highest of {len(known):,}: {worded(highest)}. Lowest: {worded(lowest)}."


def _worded(row: Mapping[str, Any], keys: Sequence[str], factor: float, is_coarse: bool) -> str:
    words = [
        f"{key} from {row[key]}" if key in ("age", "period") else named({key: row[key]})
        for key in keys
        if key not in ("term", "level")
    ]
    words += [named({row["term"]: row["level"]})] if "term" in row and "level" in row else []
    return with_limits(row, factor, None, is_coarse) + f" for {'; '.join(words)}" * bool(words)
