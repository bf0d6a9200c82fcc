"""A ratio is shown if its observed count is, and a test if all the ratios in it are."""

import numpy as np

from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, keys = analysis.parts[""], audit.keys(analysis.options["by"])
    sets = audit.verified(audit.index.matching(main, keys), main["observed"])
    # If the reference is one of the study's definitions, `expected` reveals that one's count too.
    sides = main.assign(definition=main["reference"]) if "reference" in main else main
    bases = audit.index.matching(sides, keys)
    has_no_base = np.array([not len(rows) for rows in bases], dtype=bool)

    def shown() -> dict[str, Shown]:
        rows = audit.known(sets) & (audit.known(bases) | has_no_base)
        # The last factor is the one tested across.
        tested = all_shown(analysis.parts["tests"], main, rows, keys[:-1])
        return {"": Shown(rows), "excess": Shown(rows), "tests": Shown(tested)}

    return Rule([*sets, *bases], shown, counts=["observed"])
