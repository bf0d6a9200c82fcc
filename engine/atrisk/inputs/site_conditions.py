"""The sites' own conditions on the columns of a diagnosis, as in `where = "stage = 4"`."""

from collections.abc import Collection

from sqlglot import exp

from atrisk.inputs.reader import Reader
from atrisk.plan.values import fill, typed
from atrisk.spec.sites import overlapping
from atrisk.spec.study import Spec


def read_conditions(spec: Spec, reader: Reader) -> Collection[tuple[str, str]]:
    """Add the column `conditions_met`, which has a 1 or a 0 for each narrowed site.

    Returns the pairs of sites that share codes, but whose conditions no diagnosis meets together.
    """
    tests = {
        name: reader.table.condition(f"sites.{name}.where", where)
        for name, where in spec.site_conditions.items()
    }
    marks = [fill("CASE WHEN :x THEN '1' ELSE '0' END", test) for test in tests.values()]
    reader.keep("conditions_met", typed(exp.Concat(expressions=marks, coalesce=True), "VARCHAR"))
    pairs = overlapping(spec.used_sites, spec.site_names, spec.tables.coding)
    pairs = [(a, b) for a, b in pairs if a in tests and b in tests]
    both = [fill(":x AND :other", tests[a], other=tests[b]) for a, b in pairs]
    counts = reader.table.count(*both) if both else []
    return {pair for pair, count in zip(pairs, counts, strict=True) if not count}
