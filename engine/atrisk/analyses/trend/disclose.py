"""Each year's rate is shown as any rate is, and a trend if all of its rates are."""

from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    yearly, rate = analysis.parts["fitted"], Rate.of(analysis.options)
    keys = list(yearly.columns[: yearly.columns.get_loc("period")])
    sets = audit.verified(rate.cells_behind(audit, yearly, [*keys, "period"]), yearly["events"])

    def shown() -> dict[str, Shown]:
        rows = rate.can_show(audit, sets)
        whole = {part: all_shown(t, yearly, rows, keys) for part, t in analysis.parts.items()}
        counts = dict.fromkeys(["events", "person_years"], audit.known(sets))
        return {
            "": Shown(whole[""]),
            "fitted": Shown(rows, counts, asides={"fitted": whole["fitted"]}),
            "selection": Shown(whole["selection"], dropped=~whole["selection"]),
        }

    return Rule(sets, shown, labels=["from_year", "to_year", "joinpoints"])
