"""What a table of rates shows: the commonest outcomes, a course over age or time, or a contrast."""

import pandas as pd

from atrisk.analyses.shared.rate_presenter import RatePresenter
from atrisk.presentation import phrases, wording
from atrisk.presentation.phrases import Row
from atrisk.presentation.presenter import NO_ESTIMATE
from atrisk.presentation.wording import keys_of, varying
from atrisk.stats.grouping import groups

_AGES = ("age", "age_at_entry")
_TIMES = (*_AGES, "period", "since_entry")
_MOST_SITES = 3
_MOST_GROUPS = 3


def finding(presenter: RatePresenter) -> str:
    table = presenter.parts[""]
    known, caveat = presenter.quotable(table)
    if known.empty:
        return NO_ESTIMATE
    keys = [key for key in varying(table, keys_of(table)) if key not in ("site", "definition")]
    times = [key for key in _TIMES if key in keys and table[key].dtype.kind in "iuf"][:1]
    others = [key for key in keys if key not in times]
    has_sites = "site" in table and table["site"].nunique() > 1
    if len(list(groups(known, others))) > _MOST_GROUPS or not (times or has_sites):
        if len(known) == 2 and not has_sites:
            return _contrast(presenter, known, keys) + caveat
        return presenter.extremes(table, presenter.quantity, presenter.multiplier)
    sentences: list[str] = []
    for _, rows in groups(known, others):
        if times:
            sentences.append(_course(presenter, rows, times[0], others, has_sites))
        else:
            sentences.append(_commonest(presenter, rows, others))
    return " ".join(sentences) + caveat


def _contrast(presenter: RatePresenter, rows: pd.DataFrame, keys: list[str]) -> str:
    low, high = rows.sort_values("estimate").to_dict("records")
    subject = f"The {presenter.name}{phrases.of_outcome(high)}"
    first, second = presenter.rate_of(high), presenter.rate_of(low, is_first=False)
    one, other = (presenter.whom(row, keys) for row in (high, low))
    if phrases.are_apart(low, high):
        return f"{subject} was higher{one}, at {first}, than{other}, at {second}."
    return f"{subject} was {first}{one} and {second}{other}; these intervals overlap."


def _commonest(presenter: RatePresenter, rows: pd.DataFrame, keys: list[str]) -> str:
    """The highest estimates, passing over a site that shares tumours with one already named."""
    named: list[Row] = []
    ranked = rows.sort_values("estimate", ascending=False, kind="stable").to_dict("records")
    # A total, such as any cancer, would always come first, and would then hide all its parts.
    if len(ranked) > _MOST_SITES and all(presenter.overlap(ranked[0], row) for row in ranked[1:]):
        total = f"{presenter.name}{phrases.of_outcome(ranked[0])}{presenter.whom(ranked[0], keys)}"
        parts = _commonest(presenter, rows[rows["site"] != ranked[0]["site"]], keys)
        return f"The {total} was {presenter.rate_of(ranked[0])}. {parts}"
    for row in ranked:
        if len(named) < _MOST_SITES and not any(presenter.overlap(row, own) for own in named):
            named.append(row)
    listed = wording.series(
        f"{presenter.rate_of(row, is_first=not n)} for {phrases.events_of(row)}"
        for n, row in enumerate(named)
    )
    highest = "highest " if len(named) < len(rows) else ""
    what = f"{presenter.name}s{{}} were" if len(named) > 1 else f"{presenter.name}{{}} was"
    return f"The {highest}{what.format(presenter.whom(named[0], keys))} {listed}."


def _course(
    presenter: RatePresenter, rows: pd.DataFrame, time: str, keys: list[str], has_sites: bool
) -> str:
    """From the first band to the last; or over age, to the band with the highest rate."""
    aside = ""
    if has_sites and rows["site"].nunique() > 1:
        rows = rows[rows["site"] == rows.groupby("site")["events"].sum().idxmax()]
        aside = " (the commonest)"
    rows = rows.sort_values(time, ignore_index=True)
    peak = int(rows["estimate"].idxmax()) if time in _AGES else 0
    first, last = rows.iloc[[0, peak or -1]].to_dict("records")
    whom = presenter.whom(first, keys)
    subject = f"{presenter.name}{phrases.of_outcome(first)}{aside}"
    subject = f"{wording.sentence(whom.strip())}, the {subject}" if whom else f"The {subject}"
    start = presenter.rate_of(first) + presenter.whom(first, [time])
    end = presenter.rate_of(last, is_first=False) + presenter.whom(last, [time])
    if len(rows) == 1:
        return f"{subject} was {start}."
    if not phrases.are_apart(first, last):
        return f"{subject} was {start} and {end}; these intervals overlap."
    verb = "rose" if last["estimate"] > first["estimate"] else "fell"
    return f"{subject} {verb} from {start} to {end}."
