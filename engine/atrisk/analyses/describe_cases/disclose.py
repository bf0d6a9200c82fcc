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
        found = {
            "": Shown(rows, {"share": all_shown(main, main, rows, series)}),
            "tests": Shown(all_shown(tests, main, rows, series) | across_sites),
        }
        if sites := analysis.options["total_sites"]:
            # A total is shown only if it is the sum of counts that are.
            total, is_part = analysis.parts["total"], main["site"].isin(sites).to_numpy()
            whole, share = (
                all_shown(total, main[is_part], rows[is_part], by) for by in (keys, series)
            )
            found["total"] = Shown(whole, {"share": share})
        return found

    return Rule(sets, shown, counts=["unknown_ages"])
