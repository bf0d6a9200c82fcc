"""A rate is shown if its events are, and a weighted rate if it reveals no age band's."""

from atrisk.analyses.shared import unknown_ages
from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import Audit, Rule, Shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, rate = analysis.parts[""], Rate.of(analysis.options)
    sets = audit.verified(rate.cells_behind(audit, main, analysis.options["by"]), main["events"])
    # A corrected rate, beside its events, would tell how many are of unknown age.
    is_corrected = main["note"].str.contains(unknown_ages.NOTE).to_numpy(bool)

    def shown() -> dict[str, Shown]:
        counts = dict.fromkeys(["events", "person_years"], audit.known(sets))
        return {"": Shown(rate.can_show(audit, sets) & ~is_corrected, counts)}

    return Rule(sets, shown)
