"""The edits, on the syntax tree, that make a file of `sql/` into a step of one study."""

from collections.abc import Callable, Collection, Mapping, Sequence

from sqlglot import exp

from atrisk.plan import Plan, name_of, step_tables


def factor_column(factor: str) -> exp.Identifier:
    """A factor's column within the steps. The prefix avoids a clash with a step's columns."""
    return name_of(f"by_{factor}")


def without(query: exp.Query, absent: Collection[str]) -> exp.Query | None:
    """Remove the UNION branches and CTEs that read an absent step. None if nothing is left."""
    gone = set(absent) & {table.name for table in step_tables(query)}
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


def redirect(query: exp.Query, steps: Mapping[str, str | None]) -> None:
    """Where `steps` gives another step for one that the query reads, read that one instead."""
    for table in step_tables(query):
        if (other := steps[table.name]) and other != table.name:
            table.set("this", exp.to_identifier(other))


def _splice(old: exp.Expr, new: Sequence[exp.Expr]) -> None:
    """Put any number of items in the place of one item of a list."""
    assert old.parent
    assert old.arg_key
    siblings = old.parent.args[old.arg_key]
    old.parent.set(old.arg_key, [e for each in siblings for e in (new if each is old else [each])])


def expand_factors(
    query: exp.Query, groups: Mapping[str, Sequence[str]], named: Sequence[str] | None = None
) -> None:
    """Replace each placeholder, such as `stratum`, by the columns of its group of factors.

    A factor that the same list has through another placeholder is not repeated in `stratum`.
    `stratum IS NULL` becomes true if any of its columns is NULL, and `IS NOT DISTINCT FROM`
    between two placeholders compares each column.
    With `named`, the last SELECT's
    `sex, stratum` become those factors, in that order and under the study's names.
    """
    placeholders = [(c, _factors_at(c, groups)) for c in query.find_all(exp.Column)]
    for column, names in placeholders:
        if named is not None and column.parent_select is query and column.name == "sex":
            _splice(column, [])
        elif named is not None and column.parent_select is query and column.name == "stratum":
            inner = [exp.column("sex" if name == "sex" else factor_column(name)) for name in named]
            outer = [c.as_(name, quoted=True) for c, name in zip(inner, named, strict=True)]
            _splice(column, outer if column.parent is query else inner)
        elif names is not None:
            columns = [exp.column(factor_column(name), column.table or None) for name in names]
            if isinstance(column.parent, exp.Is):
                tests = [each.is_(exp.null()) for each in columns]
                column.parent.replace(exp.paren(exp.or_(*tests)) if tests else exp.false())
            elif isinstance(key := column.parent, exp.Ordered):
                _splice(key, [exp.Ordered(**{**key.args, "this": each}) for each in columns])
            elif isinstance(pair := column.parent, exp.NullSafeEQ):
                if column is pair.left:
                    others = (exp.column(c.this.copy(), pair.right.text("table")) for c in columns)
                    same = (
                        exp.NullSafeEQ(this=own, expression=other)
                        for own, other in zip(columns, others, strict=True)
                    )
                    pair.replace(exp.and_(*same) if columns else exp.true())
            else:
                _splice(column, columns)
    for alias in query.find_all(exp.TableAlias):
        for name in [name for name in alias.columns if name.name in groups]:
            _splice(name, [factor_column(factor) for factor in groups[name.name]])
    for group in [group for group in query.find_all(exp.Group) if not group.expressions]:
        group.pop()


def _factors_at(column: exp.Column, groups: Mapping[str, Sequence[str]]) -> list[str] | None:
    if column.name not in groups:
        return None
    beside = column.parent.expressions if column.parent and column.name == "stratum" else []
    others = [c.name for c in beside if isinstance(c, exp.Column) and c is not column]
    apart = {factor for name in others for factor in groups.get(name, ())}
    return [factor for factor in groups[column.name] if factor not in apart]


def expand_columns(query: exp.Query, lists: Mapping[str, Sequence[str]]) -> None:
    """Replace each placeholder by its columns.

    It may stand in a list or an order, as `NULL AS name`, or on both sides of a comparison.
    """
    for test in list(query.find_all(exp.NullSafeEQ)):
        if (name := test.left.name) in lists:
            tests = [
                exp.NullSafeEQ(this=_beside(test.left, own), expression=_beside(test.right, own))
                for own in lists[name]
            ]
            both = test.parent
            assert isinstance(both, exp.And)
            other = both.right if test is both.left else both.left
            both.replace(exp.and_(other, *tests, copy=False, wrap=False))
    for node in list(query.find_all(exp.Column, exp.Alias)):
        if (name := node.alias_or_name) not in lists or list(lists[name]) == [name]:
            continue
        if isinstance(node, exp.Alias):
            _splice(node, [node.this.copy().as_(name_of(own)) for own in lists[name]])
            continue
        columns = [_beside(node, own) for own in lists[name]]
        if isinstance(node.parent, exp.Ordered):
            _splice(node.parent, [exp.Ordered(this=c, nulls_first=False) for c in columns])
        else:
            _splice(node, columns)


def _beside(column: exp.Expr, name: str) -> exp.Column:
    """Another column of the same table."""
    return exp.column(name_of(name), column.text("table") or None)


def without_prefix(query: exp.Query, prefix: str) -> None:
    """Give the last SELECT's columns that have this prefix their names without it."""
    for column in [c for c in query.selects if c.alias_or_name.startswith(prefix)]:
        column.replace(column.as_(column.name.removeprefix(prefix), quoted=True))


def repeat_for_each(
    query: exp.Query, repeats: Mapping[str, Mapping[str, Callable[[exp.Expr], exp.Expr]]]
) -> None:
    """Write a column that is named by one of these placeholders once for each of its factors.

    Within it, 'NAME' becomes the factor's name, and such a placeholder that factor's column.
    """

    def own(node: exp.Expr, factor: str) -> exp.Expr:
        if isinstance(node, exp.Column) and node.name in repeats:
            return exp.column(factor_column(factor), node.table or None)
        return exp.Literal.string(factor) if node.is_string and node.name == "NAME" else node

    for column in [column for column in query.find_all(exp.Alias) if column.alias in repeats]:
        copies = [
            finish(column.this.transform(own, factor)).as_(factor_column(factor))
            for factor, finish in repeats[column.alias].items()
        ]
        _splice(column, copies)


def fill_values(query: exp.Query, values: Mapping[str, exp.Expr]) -> None:
    """Replace each placeholder that stands for one value."""
    for column in [column for column in query.find_all(exp.Column) if column.name in values]:
        column.replace(values[column.name].copy())


def spell_out_row_orders(query: exp.Query, plan: Plan) -> None:
    """Write `ORDER BY t`, for a step `t`, as a list of its columns, as other engines need it."""
    steps = {table.alias: table.name for table in step_tables(query)}
    for order in list(query.find_all(exp.Ordered)):
        row = order.this
        if isinstance(row, exp.Column) and not row.table and row.name in steps:
            columns = [exp.column(name_of(n), row.name) for n in plan.columns(steps[row.name])]
            _splice(order, [exp.Ordered(this=column, nulls_first=False) for column in columns])


def spell_out_replacements(query: exp.Query, plan: Plan) -> None:
    """Write `t.* REPLACE (...)` as a list of columns, since only DuckDB understands it."""
    for star in [star for star in query.find_all(exp.Star) if star.args.get("replace")]:
        column, replaced = star.parent, {new.alias: new for new in star.args["replace"]}
        assert isinstance(column, exp.Column)
        names = plan.starred(column)
        _splice(column, [replaced.get(n) or exp.column(name_of(n), column.table) for n in names])
