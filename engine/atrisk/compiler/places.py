"""Makes the steps of a matched study follow places in sets, where they would follow persons.

A person may be in several sets. So from the matched cohort on, `person_id` holds the number of a
place, and a table of persons' own rows is repeated for each of their places before it is joined.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from sqlglot import exp

from atrisk.plan import Plan, Step, name_of, parse_step, step_tables

SUFFIX = "_by_place"
_MATCHED_COHORT = "designs/matched/matched_cohort.sql"
_NUMBER_PLACES = (_MATCHED_COHORT, "designs/matched/exposed_comparators.sql")


@dataclass
class Places:
    plan: Plan
    placed: set[str] = field(default_factory=set)
    """The steps whose `person_id` is the number of a place."""
    renamed: dict[str, str] = field(default_factory=dict)
    """Where the rules find each step whose name `name_persons` has taken for users."""

    def join_by_place(self, name: str, file: str, query: exp.Query) -> None:
        """Where a new step's query meets places with persons, have it read places alone."""
        if file in _NUMBER_PLACES:
            self.placed.add(name)
            return
        has_ids = self._has_ids(query)
        for part in [query] * has_ids + list(query.find_all(exp.Select)):
            tables = list(self._tables_with_ids(part, query))
            if any(table.name in self.placed for table in tables):
                self.placed |= {name} if has_ids and part is query else set()
                for table in (table for table in tables if table.name not in self.placed):
                    table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                    table.set("this", exp.to_identifier(self._by_place(table.name)))

    def _has_ids(self, query: exp.Query) -> bool:
        return "person_id" in self.plan.columns_of(query)

    def _tables_with_ids(self, part: exp.Query, whole: exp.Query) -> Iterator[exp.Table]:
        """The steps with a `person_id` that reach a SELECT, directly or through CTEs with one."""
        ctes = {cte.alias: cte for cte in whole.ctes}
        for node in part.walk(prune=lambda node: isinstance(node, exp.With)):
            if not isinstance(node, exp.Table):
                continue
            if node.meta_get("is_step"):
                yield from [node] * ("person_id" in self.plan.columns(node.name))
            elif (cte := ctes.get(node.name)) and node.find_ancestor(exp.CTE) is not cte:
                columns = cte.alias_column_names or self.plan.columns_of(cte.this)
                yield from self._tables_with_ids(cte.this, whole) if "person_id" in columns else ()

    def _by_place(self, name: str) -> str:
        own, new = self.plan.steps[name], name + SUFFIX
        if new not in self.plan.steps:
            query = self._joined(name, "m.place AS person_id", "t.person_id = m.person_id", name)
            comment = f"One row per row of `{name}` and place of its person in a matched set."
            self.plan.add(Step(new, query, comment, own.is_stored, _MATCHED_COHORT))
            self.placed.add(new)
        return new

    def _joined(self, name: str, ids: str, condition: str, table: str) -> exp.Query:
        others = [name_of(c).sql("duckdb") for c in self.plan.columns(name) if c != "person_id"]
        columns = ", ".join([ids, *(f"t.{column}" for column in others)])
        return parse_step(
            f"SELECT {columns} FROM {table} AS t INNER JOIN places AS m ON {condition}"
        )

    def name_persons(self, names: Iterable[str]) -> None:
        """Give these steps, which users read, the person's own id and the set in place of that."""
        renamed = {name: name + SUFFIX for name in names if name in self.placed}
        self.renamed, self.placed = renamed, {renamed.get(name, name) for name in self.placed}
        for step in list(self.plan.steps.values()):
            if renamed.keys() & step.reads:
                query = step.query.copy()
                for table in (table for table in step_tables(query) if table.name in renamed):
                    table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                    table.set("this", exp.to_identifier(renamed[table.name]))
                self.plan.add(replace(step, query=query))
        self.plan.add(*(replace(self.plan.steps[old], name=new) for old, new in renamed.items()))
        for old, new in renamed.items():
            query = self._joined(new, "m.person_id, m.matched_set", "t.person_id = m.place", new)
            self.plan.add(replace(self.plan.steps[old], query=query, is_stored=False))
