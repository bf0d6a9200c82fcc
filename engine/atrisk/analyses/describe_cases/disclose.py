"""A group is shown if its count is and all ages are known; a share or test, if all groups are."""

from atrisk.disclosure.audit import Audit, Rule, Shown, all_shown
from atrisk.stats.estimates import Analysed


def disclose(audit: Audit, analysis: Analysed) -> Rule:
    main, tests = analysis.parts[""], analysis.parts["tests"]
    keys, series = audit.keys(analysis.options["by"]), ["site", "definition"]
    sets = audit.verified(audit.index.matching(main, keys), main["cases"])

    def shown() -> dict[str, Shown]:
        rows = audit.known(sets) & (main["unknown_ages"] == 0).to_numpy()
        across_sites = all_shown(tests, main, rows, ["definition"])
        return {
            "": Shown(rows, {"share": all_shown(main, main, rows, series)}),
            "tests": Shown(all_shown(tests, main, rows, series) | across_sites),
        }

    return Rule(sets, shown, counts=["unknown_ages"])
