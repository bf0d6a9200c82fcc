"""A band's own values are shown if its events are. The others need every band and cause."""

from atrisk.analyses.life_table.counts import source_of_deaths
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.disclosure.cell_index import NOTHING
from atrisk.spec.sites import DEATH
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, intervals, risk = (analysis.parts[part] for part in ("", "intervals", "risk"))
    keys = audit.keys(analysis.options["by"])
    bands = audit.verified(audit.index.matching(main, [*keys, "age"]), main["events"])
    sums = main.groupby(keys, dropna=False)["events"].transform("sum")
    lives = audit.verified(audit.index.matching(main, keys), sums)
    can_count_deaths = bool(audit.spec.tables.persons) or DEATH in set(audit.cells.get("site", ()))
    source = source_of_deaths(analysis.options["mortality"], can_count_deaths)

    def shown() -> dict[str, Shown]:
        rows = audit.known(bands)
        # The register's deaths are not audited, so nothing that depends on them is shown.
        usable = rows & (source != "register")
        over_causes = [key for key in keys if key != "site"]
        entire = all_shown(main, main, usable, over_causes)
        # The expected time from the first age is a weighted sum over all the bands.
        is_first = main["age"] == main["age"].min()
        firsts = [life if first else NOTHING for life, first in zip(lives, is_first, strict=True)]
        summed = audit.can_weigh(firsts, ["age"])
        is_time = (intervals["measure"] == "expected_time").to_numpy()
        columns = dict.fromkeys(["events", "person_years", "net"], rows)
        return {
            "": Shown(entire, columns | {"expected_time": entire | summed}),
            "intervals": Shown(
                all_shown(intervals, main, usable, over_causes)
                | (all_shown(intervals, main, summed, [*keys, "age"]) & is_time)
            ),
            "risk": Shown(all_shown(risk, main, usable, over_causes)),
        }

    return Rule([*lives, *bands], shown, labels=["to_age"])
