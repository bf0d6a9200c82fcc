"""Cells in which the causes exclude one another, since follow-up ends at the first of them."""

from collections.abc import Sequence

import pandas as pd

from atrisk.analyses.kind import OpenStudy, Options, Request
from atrisk.analyses.shared.base import check_known
from atrisk.errors import StudyError
from atrisk.spec.definitions import AGGREGATE, Definition
from atrisk.spec.sites import DEATH, overlapping
from atrisk.spec.study import Spec
from atrisk.stats.grouping import numbered


def causes_among(sites: Sequence[str], causes: Sequence[str] | None) -> list[str]:
    return list(causes or [site for site in sites if site != DEATH] or sites)


def source_of_deaths(mortality: object, can_count_deaths: bool) -> str:
    """One of "register", "table" and "none"."""
    if mortality is None:
        return "register" if can_count_deaths else "none"
    return mortality if isinstance(mortality, str) else "table"


def counts(study: OpenStudy, options: Options) -> tuple[pd.DataFrame, Options]:
    spec = study.spec
    if not spec.tables.persons:
        return study.count(Request("cells")), {}
    causes = causes_among(spec.site_names, options["causes"])
    check_known(causes, spec.site_names, "causes: {!r} is not among cells.sites")
    definitions = {
        name: _stopping_at(causes, rule, spec)
        for name, rule in spec.used_definitions.items()
        if name not in (AGGREGATE, *spec.death_definitions)
    }
    source = source_of_deaths(options["mortality"], can_count_deaths=True)
    if source == "table" and spec.death_definitions:
        raise StudyError(
            "mortality: its rates would count again the deaths that are the events. Leave it "
            "out, to use the register's other deaths"
        )
    counts_deaths = source == "register"
    sites = [*causes, DEATH] if counts_deaths else causes
    cells = {"sites": sites, "by": list(dict.fromkeys([*study.by, "sex"]))}
    found = study.count(Request("cells", spec.changed(cells=cells, definitions=definitions)))
    if counts_deaths and spec.death_definitions and DEATH not in causes:
        found = _with_other_deaths(found, spec.death_definitions)
    return found, {}


def _with_other_deaths(cells: pd.DataFrame, definitions: Sequence[str]) -> pd.DataFrame:
    """Where the causes are deaths themselves, death competes only by its other causes."""
    keys = [name for name in cells.columns[: cells.columns.get_loc("events")] if name != "site"]
    is_death = cells["site"] == DEATH
    by_cause = cells["events"].where(~is_death, 0).groupby(numbered(cells[keys])).transform("sum")
    is_twice = is_death & cells["definition"].isin(definitions)
    return cells.assign(events=cells["events"] - by_cause.where(is_twice, 0))


def _stopping_at(causes: list[str], rule: Definition, spec: Spec) -> Definition:
    """The definition, made to stop at every cause; but never at the tumour that began follow-up."""
    lookback = rule.lookback_years
    if spec.index_sites and not (rule.stop_at_site or rule.stop_at):
        lookback = 0
    elif lookback != 0:
        pairs = overlapping(spec.used_sites, [*causes, *spec.index_sites], spec.tables.coding)
        alike = {site for pair in pairs if set(pair) & set(spec.index_sites) for site in pair}
        causes = [cause for cause in causes if cause not in {*alike, *spec.index_sites}]
    changes = {
        "stop_at_site": True,
        "stop_at": list(dict.fromkeys([*rule.stop_at, *causes])),
        "ignore": [site for site in rule.ignore if site not in causes],
        "lookback_years": lookback,
    }
    return rule.model_copy(update=changes)
