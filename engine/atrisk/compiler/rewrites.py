"""The edits, on the syntax tree, that fit a file of `sql/` to one study."""

from collections.abc import Collection, Mapping, Sequence

from sqlglot import exp

from atrisk.plan import Plan, name_of, step_tables


def factor_column(factor: str) -> exp.Identifier:
    """A factor's column within the steps. The prefix keeps it apart from every step's own."""
    return name_of(f"by_{factor}")


def without(query: exp.Query, lacking: Collection[str]) -> exp.Query | None:
    """The query less its UNION branches and CTEs that read what is lacking; None if all do."""
    gone = set(lacking) & {table.name for table in step_tables(query)}
    while gone and (table := next((t for t in query.find_all(exp.Table) if t.name in gone), None)):
        part: exp.Expr = table
        while part.parent and not isinstance(part.parent, exp.Union | exp.With):
            part = part.parent
        owner = part.parent
        if owner is None:
            return None
        if isinstance(owner, exp.With):
            gone.add(part.alias)
            (owner if len(owner.expressions) == 1 else part).pop()
            continue
        other = owner.expression if part is owner.this else owner.this
        other.set("with_", owner.args.get("with_"))
        if owner is query:
            query = other
            query.parent = None
        else:
            owner.replace(other)
    return query


def _splice(old: exp.Expr, new: Sequence[exp.Expr]) -> None:
    assert old.parent
    assert old.arg_key
    siblings = old.parent.args[old.arg_key]
    old.parent.set(old.arg_key, [e for each in siblings for e in (new if each is old else [each])])


def expand(query: exp.Query, groups: Mapping[str, Sequence[str]]) -> None:
    """Put factors' columns where a name such as `stratum` stands. It is null if any one is."""
    for column in [c for c in query.find_all(exp.Column) if c.name in groups]:
        columns = [exp.column(factor_column(n), column.table or None) for n in groups[column.name]]
        if isinstance(column.parent, exp.Is):
            tests = [column.is_(exp.null()) for column in columns]
            column.parent.replace(exp.paren(exp.or_(*tests)) if tests else exp.false())
        else:
            _splice(column, columns)


def name_factors(query: exp.Query, factors: Sequence[str]) -> None:
    """In the last SELECT, replace `sex, stratum` by the factors, named as in the study."""
    for column in [c for c in query.find_all(exp.Column) if c.parent_select is query]:
        if column.name == "sex":
            _splice(column, [])
        elif column.name == "stratum":
            inner = [
                exp.column("sex" if name == "sex" else factor_column(name)) for name in factors
            ]
            outer = [c.as_(name, quoted=True) for c, name in zip(inner, factors, strict=True)]
            _splice(column, outer if column.parent is query else inner)
    if not query.args["group"].expressions:
        query.set("group", None)


def spell_out_stars(query: exp.Query, plan: Plan) -> None:
    """Write `t.* REPLACE (...)` over a step as its columns, which every engine understands."""
    for column in [c for c in query.find_all(exp.Column) if isinstance(c.this, exp.Star)]:
        select = column.parent_select
        assert select
        step = plan.steps[select.args["from_"].name]
        replaced = {new.alias: new for new in column.this.args.get("replace") or ()}
        names = step.query.named_selects
        _splice(column, [replaced.get(n) or exp.column(name_of(n), column.table) for n in names])


def inline_settings(query: exp.Query, study: exp.Query) -> None:
    """Replace each join to the one row of `study` by its values, which planners can work with."""
    settings = {column.alias: column.unalias() for column in study.selects}
    for table in [table for table in step_tables(query) if table.name == "study"]:
        join, select = table.parent, table.parent_select
        assert isinstance(join, exp.Join)
        assert select
        for column in list(select.find_all(exp.Column)):
            if column.table == table.alias and column.parent_select is select:
                value = settings[column.name].copy()
                if column.parent is select:
                    value = value.as_(column.name)
                else:
                    value.add_comments([column.name])
                column.replace(value)
        join.pop()
