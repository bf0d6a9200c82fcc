"""A comparison is shown if both of its rates could be."""

from atrisk.analyses.shared.rate import Rate
from atrisk.disclosure.audit import Audit, Rule, Shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, options, rate = analysis.parts[""], analysis.options, Rate.of(analysis.options)
    base = rate.cells_behind(audit, main.assign(definition=options["reference"]), options["by"])
    own = rate.cells_behind(audit, main, options["by"])
    return Rule(
        [*base, *own], lambda: {"": Shown(rate.can_show(audit, base) & rate.can_show(audit, own))}
    )
