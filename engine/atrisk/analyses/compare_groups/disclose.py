"""A comparison is shown if both of its rates are."""

from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, rates, options = analysis.parts[""], analysis.parts["rates"], analysis.options
    factor, rate = options["factor"], Rate.of(options)
    keys = list(rates.columns[: rates.columns.get_loc("events")])
    sets = audit.verified(rate.cells_behind(audit, rates, keys), rates["events"])

    def shown() -> dict[str, Shown]:
        rows = rate.can_show(audit, sets)
        own, base = (
            all_shown(main.assign(**{factor: main[side]}), rates, rows, keys)
            for side in ("level", "against")
        )
        counts = dict.fromkeys(["events", "person_years"], audit.known(sets))
        return {"": Shown(own & base), "rates": Shown(rows, counts)}

    return Rule(sets, shown)
