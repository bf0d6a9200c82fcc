"""Rewrites a user's SELECT in the plain SQL that all engines share, and types every value.

Stars, aliases, ordinals, GROUP BY ALL, QUALIFY and DISTINCT ON are spelt out by DuckDB's rules.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from sqlglot import exp

from atrisk.errors import suggestion
from atrisk.expressions import duck_types
from atrisk.expressions.duck_types import UNKNOWN, Untranslatable, family, functions
from atrisk.expressions.syntax import call, name_of_call, text_of
from atrisk.expressions.typed_sql import (
    WRAPPERS,
    described,
    family_at,
    is_foreign,
    is_typed,
    operand,
    type_at,
    with_types,
)
from atrisk.plan.values import by_characters, typed

Columns = list[tuple[str, str]]
"""The name and DuckDB's type of each column."""
_CLAUSES = {
    *("with_", "expressions", "distinct", "from_", "joins", "where", "group", "having"),
    *("windows", "qualify", "order", "limit", "offset"),
}
_MOST_LISTED_ROWS = 10_000


@dataclass(frozen=True)
class Column:
    table: str
    name: str
    sql: exp.Expr
    is_merged: bool = False
    """Whether USING has merged it with another column, so that only `table.name` refers to it."""


@dataclass(frozen=True)
class Scope:
    """What the names in a query can stand for."""

    columns_of: Callable[[exp.Expr], Columns]
    """Looks up the columns of a table, a step or a table function."""
    ctes: Mapping[str, Columns] = field(default_factory=dict)
    levels: Sequence[Sequence[Column]] = ()
    """The columns of this SELECT's tables, then those of each SELECT around it."""

    def typed(self, value: exp.Expr) -> exp.Expr:
        return with_types(value, lambda query: resolve(query, self)[0][1])

    def find(self, column: exp.Column, depth: int | None = None) -> Column | None:
        name, table = column.name.lower(), column.table.lower()
        for level in self.levels[:depth]:
            named = [c for c in level if c.name.lower() == name]
            found = [c for c in named if (c.table == table if table else not c.is_merged)]
            if len(found) > 1:
                raise Untranslatable(f"{column.name!r}, which more than one table has")
            if found:
                return found[0]
        return None


def resolve(query: exp.Expr, scope: Scope) -> Columns:
    """Rewrite the query in place, and return its columns."""
    scope = _with_ctes(query, scope)
    if isinstance(query, exp.Select):
        return _select(query, scope)
    if isinstance(query, exp.Subquery):
        _allow_only(query, {"this", "alias", "with_", "order", "limit", "offset"})
        columns = resolve(query.this, scope)
    elif isinstance(query, exp.SetOperation):
        _allow_only(query, {"this", "expression", "distinct", "with_", "order", "limit", "offset"})
        sides = zip(resolve(query.this, scope), resolve(query.expression, scope), strict=False)
        columns = [(name, _common_type(name, [left, right])) for (name, left), (_, right) in sides]
    else:
        raise Untranslatable(described(query))
    names = [name for name, _ in columns]
    for key in _order_keys(query, len(names)):
        position = _position(key.this, names)
        if position is None:
            raise Untranslatable(f"ORDER BY {described(key.this)} after a UNION or parentheses")
        key.set("this", exp.Literal.number(position + 1))
    return columns


def _allow_only(node: exp.Expr, keys: set[str]) -> None:
    """Refuse a node that has any clause other than these."""
    for key, value in node.args.items():
        if value and key not in keys:
            words = {"pivots": "PIVOT", "sample": "SAMPLE", "by_name": "UNION BY NAME"}
            words |= {"percent": "LIMIT in percent", "with_ties": "WITH TIES"}
            raise Untranslatable(words.get(key) or described(node))


def _name(text: str) -> exp.Identifier:
    return exp.to_identifier(text, quoted=True)


def _common_type(name: str, types: Sequence[str]) -> str:
    """The type of a column whose values have these types, as in a UNION or VALUES."""
    known = [kind for kind in types if kind != "NULL"] or ["INTEGER"]
    families = set(map(family, known))
    if UNKNOWN in known or len(set(known)) == 1:
        return min(known)
    if len(families) > 1 and families & {"text", "boolean", "instant"}:
        raise Untranslatable(f"the column {name!r}, which mixes {' and '.join(sorted(families))}")
    columns = {f"c{n}": kind for n, kind in enumerate(set(known))}
    return duck_types.type_of(f"coalesce({', '.join(columns)})", columns)


def _renamed(columns: Columns, owner: exp.Expr, default: str = "") -> tuple[str, Columns]:
    """A table's alias and its columns, with repeated names numbered as DuckDB does: `a`, `a_1`.

    The result is also written into the tree, so that other engines use the same names.
    """
    name = (owner.alias or default).lower()
    given, names = owner.alias_column_names, list[str]()
    for own in [*given, *(own for own, _ in columns[len(given) :])]:
        forms = (f"{own}_{n}" if n else own for n in count())
        names.append(next(form for form in forms if form.lower() not in map(str.lower, names)))
    is_changed = given or names != [own for own, _ in columns] or isinstance(owner, exp.Values)
    listed = list(map(_name, names)) if is_changed else None
    owner.set("alias", exp.TableAlias(this=_name(name), columns=listed))
    return name, [(own, kind) for own, (_, kind) in zip(names, columns, strict=False)]


def _with_ctes(query: exp.Expr, scope: Scope) -> Scope:
    clause = query.args.get("with_")
    if not clause:
        return scope
    for cte in clause.expressions:
        _allow_only(cte, {"this", "alias", "materialized"})
        inner, body = scope, cte.this
        reads = {table.name.lower() for table in body.find_all(exp.Table)}
        if clause.recursive and isinstance(body, exp.Union) and cte.alias.lower() in reads:
            name, first = _renamed(resolve(body.this.copy(), scope), cte)
            inner = replace(scope, ctes={**scope.ctes, name: first})
            # DuckDB casts the recursive part to the types of the first part. Other engines require
            # the types to match, so both parts are cast.
            for side in (body.this, body.expression):
                side.meta["cast_to"] = [kind for _, kind in first]
        name, columns = _renamed(resolve(body, inner), cte)
        scope = replace(scope, ctes={**scope.ctes, name: columns})
    return scope


def _source(source: exp.Expr, scope: Scope, number: int) -> list[Column]:
    """The columns of one item of FROM."""
    default, is_delivered = f"atrisk_table_{number}", False
    if name_of_call(source.this) in ("range", "generate_series"):
        source = source.replace(_series_as_values(source))
    if isinstance(source, exp.Values):
        columns = _values(source, scope)
    elif isinstance(source, exp.Subquery):
        columns = resolve(source, scope)
    elif isinstance(source, exp.Lateral) and isinstance(source.this, exp.Subquery):
        columns = resolve(source.this, scope)
    elif isinstance(source, exp.Table) and (
        isinstance(source.this, exp.Identifier) or is_foreign(source.this)
    ):
        _allow_only(source, {"this", "db", "catalog", "alias"})
        default = source.name or source.this.name or default
        if default.lower() in scope.ctes and not source.db:
            source.set("this", _name(default.lower()))
            columns = scope.ctes[default.lower()]
        else:
            columns = scope.columns_of(source)
            is_delivered = not source.meta_get("is_step") or default.startswith("source_")
    else:
        raise Untranslatable(described(source))
    table, columns = _renamed(columns, source, default)
    found = []
    for name, kind in columns:
        sql: exp.Expr = exp.Column(this=_name(name), table=_name(table))
        sql = typed(sql, "VARCHAR") if is_delivered and kind == "VARCHAR" else sql
        found.append(Column(table, name, operand(sql, kind, name)))
    return found


def _series_as_values(series: exp.Expr) -> exp.Values:
    """`range` or `generate_series` of constants, as a VALUES list that any engine can read."""
    name, bounds = name_of_call(series.this), series.this.expressions
    if not 0 < len(bounds) < 4 or not all(bound.is_int for bound in bounds):
        raise Untranslatable(f"{name}() of anything but whole numbers")
    given = range(*(bound.to_py() for bound in bounds[:2]))
    start, stop, step = given.start, given.stop, bounds[2].to_py() if len(bounds) == 3 else 1
    if name == "generate_series":
        stop += 1 if step > 0 else -1
    if not step or not 0 < len(numbers := range(start, stop, step)) <= _MOST_LISTED_ROWS:
        raise Untranslatable(f"{name}() with no rows or more than {_MOST_LISTED_ROWS:,}")
    rows = [(number,) for number in numbers]
    return exp.values(rows, series.alias or name, series.alias_column_names or [name])


def _values(values: exp.Values, scope: Scope) -> Columns:
    rows = [row.expressions for row in values.expressions]
    columns = []
    for n, cells in enumerate(zip(*rows, strict=False)):
        if all(cell.is_int for cell in cells):
            columns.append((f"col{n}", "BIGINT"))
            continue
        cells = tuple(scope.typed(_bound(cell, scope)) for cell in cells)
        telling = [type_at(cell) for cell in cells if not cell.is_string]
        is_text = set(telling) <= {"NULL"} and len(telling) < len(cells)
        columns.append((f"col{n}", "VARCHAR" if is_text else _common_type(f"col{n}", telling)))
        for cell in cells:
            _cast(cell, columns[-1][1], scope)
    return columns


def _cast(value: exp.Expr, sql_type: str, scope: Scope) -> exp.Expr:
    if sql_type == UNKNOWN:
        return value
    cast = exp.Cast(this=value.copy(), to=exp.DataType.build(sql_type, dialect="duckdb"))
    return scope.typed(value.replace(cast))


def _from(select: exp.Select, outer: Scope) -> Scope:
    columns: list[Column] = []
    if clause := select.args.get("from_"):
        columns = _source(clause.this, outer, 0)
    for number, join in enumerate(select.args.get("joins") or (), 1):
        _allow_only(join, {"this", "on", "using", "side", "kind", "method"})
        if join.method not in ("", "NATURAL"):
            raise Untranslatable(f"{join.method} JOIN")
        left = replace(outer, levels=[columns, *outer.levels])
        joined = _source(join.this, left, number)
        names = [each.name for each in join.args.get("using") or ()]
        if join.method:
            shared = {c.name.lower() for c in columns if not c.is_merged}
            names = [c.name for c in joined if c.name.lower() in shared]
        both = _using(join, names, left, joined) if names else [*columns, *joined]
        if condition := join.args.get("on"):
            scope = replace(outer, levels=[both, *outer.levels])
            scope.typed(_bound(condition, scope))
        columns = columns if join.kind in ("SEMI", "ANTI") else both
    return replace(outer, levels=[columns, *outer.levels])


def _using(join: exp.Join, names: Sequence[str], left: Scope, joined: list[Column]) -> list[Column]:
    """Write USING as ON. Each merged column keeps the place that it has on the left."""
    columns, tests = [*left.levels[0], *joined], []
    for name in names:
        sides = [s.find(exp.column(name), 1) for s in (left, replace(left, levels=[joined]))]
        if not (sides[0] and sides[1]):
            raise Untranslatable(f"USING ({name}), which one side lacks")
        first, second = sides[0].sql.copy(), sides[1].sql.copy()
        tests.append(exp.EQ(this=first.copy(), expression=second.copy()))
        value = {"RIGHT": second, "FULL": exp.Coalesce(this=first, expressions=[second])}
        merged = Column("", sides[0].name, value.get(join.side, sides[0].sql).copy())
        columns.insert(next(n for n, c in enumerate(columns) if c is sides[0]), merged)
        columns = [replace(c, is_merged=True) if any(c is s for s in sides) else c for c in columns]
    join.args.update(using=None, method=None)
    join.set("on", exp.and_(*tests, copy=False))
    return columns


def _own_nodes(value: exp.Expr) -> list[exp.Expr]:
    """The nodes of a value, without descending into subqueries or parts that are already typed."""
    return list(value.dfs(prune=lambda node: isinstance(node, exp.Query) or is_typed(node)))


def _is_aggregate(node: exp.Expr) -> bool:
    outer = node
    while isinstance(outer.parent, WRAPPERS) and outer.arg_key == "this":
        outer = outer.parent
    known = functions().get(name_of_call(node))
    is_call = isinstance(node, exp.AggFunc | exp.Filter) or bool(known and known.takes_many_rows)
    return is_call and not isinstance(outer, exp.Window)


def _bound(
    value: exp.Expr,
    scope: Scope,
    aliases: Mapping[str, exp.Expr] | None = None,
    groups: Sequence[exp.Expr] | None = None,
) -> exp.Expr:
    """Replace each name in a value by the column or the alias that it refers to.

    A column wins over an alias of the same name. After GROUP BY (`groups`) the alias wins, unless
    the column is grouped or is within an aggregate.
    """
    for node in _own_nodes(value):
        if isinstance(node, exp.Columns | exp.PositionalColumn | exp.Lambda):
            raise Untranslatable(described(node))
        if not isinstance(node, exp.Column):
            continue
        own = scope.find(node, 1)
        alias = None if node.table else (aliases or {}).get(node.name.lower())
        if own and alias and groups is not None:
            is_aggregated = any(
                node is n for a in _own_nodes(value) if _is_aggregate(a) for n in a.dfs()
            )
            own = own if is_aggregated or own.sql in groups else None
        column = own or (None if alias else scope.find(node))
        found = column.sql if column else alias
        if found is None:
            hint = suggestion(node.name, [c.name for level in scope.levels for c in level])
            raise Untranslatable(f"{node.name!r}, which is no column. {hint}".rstrip("."))
        found = node.replace(found.copy() if column else exp.paren(found))
        if column and node.meta_get("number") is not None:
            found.meta["number"] = node.meta["number"]
        value = found if node is value else value
    return value


def _starred(item: exp.Expr, scope: Scope) -> list[tuple[str, exp.Expr]]:
    """The names and values that a `*` stands for, after its EXCLUDE, REPLACE and RENAME."""
    star = item if isinstance(item, exp.Star) else item.this
    _allow_only(star, {"except_", "replace", "rename"})
    table = item.text("table").lower()
    columns = [c for c in scope.levels[0] if (c.table == table if table else not c.is_merged)]
    left_out = [(c.table.lower(), c.name.lower()) for c in star.args.get("except_") or ()]
    values = {a.alias.lower(): a.this for a in star.args.get("replace") or ()}
    names = {a.this.name.lower(): a.alias for a in star.args.get("rename") or ()}
    mentioned = {*values, *names, *(name for _, name in left_out)}
    if unknown := mentioned - {c.name.lower() for c in columns}:
        raise Untranslatable(f"{min(unknown)!r}, which is no column of {described(item)}")
    return [
        (
            names.get(key, c.name),
            _bound(values[key].copy(), scope) if key in values else c.sql.copy(),
        )
        for c in columns
        if ("", key := c.name.lower()) not in left_out and (c.table, key) not in left_out
    ]


def _outputs(select: exp.Select, scope: Scope) -> list[tuple[str, exp.Expr]]:
    found: list[tuple[str, exp.Expr]] = []
    for item in select.expressions:
        if isinstance(item, exp.Star) or (isinstance(item, exp.Column) and item.is_star):
            found += _starred(item, scope)
            continue
        value = item.unalias().copy()
        column = scope.find(value) if isinstance(value, exp.Column) else None
        name = item.alias or (column.name if column else duck_types.as_read(text_of(value)))
        # PostgreSQL has room for 63 bytes, and Spark takes ${...} for a variable.
        name = item.alias or name.encode()[:63].decode(errors="ignore").replace("${", "{")
        found.append((name, _bound(value, scope, {n.lower(): v for n, v in found})))
    return found


def _is_all(key: exp.Expr) -> bool:
    return isinstance(key, exp.Var) and key.name.upper() == "ALL"


def _order_keys(query: exp.Expr, width: int) -> list[exp.Expr]:
    order = query.args.get("order")
    if order and _is_all(order.expressions[0].this):
        keys = [order.expressions[0].copy() for _ in range(width)]
        for position, key in enumerate(keys, 1):
            key.set("this", exp.Literal.number(position))
        order.set("expressions", keys)
    return list(order.expressions) if order else []


def _position(key: exp.Expr, names: Sequence[str]) -> int | None:
    """The position, from 0, of the output column that a key names or numbers, or None."""
    if key.is_int:
        if not 0 < key.to_py() <= len(names):
            raise Untranslatable(f"the column number {key.to_py()}, which is out of range")
        return int(key.to_py()) - 1
    lowered = [name.lower() for name in names]
    is_named = isinstance(key, exp.Column) and not key.table and key.name.lower() in lowered
    return lowered.index(key.name.lower()) if is_named else None


def _groups(
    select: exp.Select, scope: Scope, outputs: Sequence[tuple[str, exp.Expr]]
) -> list[exp.Expr]:
    group = select.args.get("group")
    if not group:
        return []
    if group.args.pop("all", None):
        plain = [
            n for n, (_, v) in enumerate(outputs, 1) if not any(map(_is_aggregate, _own_nodes(v)))
        ]
        varying = [n for n in plain if outputs[n - 1][1].find(exp.Column)]
        group.set("expressions", [exp.Literal.number(n) for n in varying])
        if not varying:
            select.set("group", None)
    found = []
    sets = (exp.Group, exp.Rollup, exp.Cube, exp.GroupingSets, exp.Tuple, exp.Paren)
    for key in list(group.dfs(prune=lambda node: not isinstance(node, sets))):
        if isinstance(key, sets):
            continue
        is_column = isinstance(key, exp.Column) and scope.find(key, 1)
        position = None if is_column else _position(key, [name for name, _ in outputs])
        if position is not None and not outputs[position][1].find(exp.Column):
            # Written out, a constant could be taken for the number of a column.
            key.replace(exp.Literal.number(position + 1))
            continue
        value = key if position is None else key.replace(outputs[position][1].copy())
        found.append(_bound(value, scope, {name.lower(): v for name, v in outputs}))
    return found


def _inline_windows(select: exp.Select) -> None:
    named = {window.name.lower(): window for window in select.args.get("windows") or ()}
    clauses = [*named.values(), *(c for c in select.iter_expressions() if c.arg_key != "windows")]
    for node in (node for clause in clauses for node in _own_nodes(clause)):
        if isinstance(node, exp.Window) and (base := named.get(node.alias.lower())):
            node.set("alias", None)
            for key in ("partition_by", "order", "spec"):
                node.set(key, node.args.get(key) or base.copy().args.get(key))
    select.set("windows", None)


def _select(select: exp.Select, outer: Scope) -> Columns:
    _allow_only(select, _CLAUSES)
    if (limit := select.args.get("limit")) and (options := limit.args.get("limit_options")):
        _allow_only(options, {"rows"})
    _inline_windows(select)
    scope = _from(select, outer)
    outputs = _outputs(select, scope)
    names, aliases = [name for name, _ in outputs], {n.lower(): v for n, v in outputs}
    groups = _groups(select, scope, outputs)
    is_grouped = groups or any(_is_aggregate(n) for _, v in outputs for n in _own_nodes(v))
    grouped = [key.copy() for key in groups] if is_grouped else None

    def keyed(key: exp.Expr) -> exp.Expr:
        position = _position(key, names)
        if position is None:
            return _bound(key.copy(), scope, aliases, grouped)
        return outputs[position][1].copy()

    values = [value for _, value in outputs]
    keys = _order_keys(select, len(outputs))
    for key in keys:
        key.set("this", keyed(key.this))
    for clause, after in (("where", None), ("having", grouped)):
        if condition := select.args.get(clause):
            scope.typed(_bound(condition.this, scope, aliases, after))
    test = None
    if qualify := select.args.pop("qualify", None):
        test = _bound(qualify.this.pop(), scope, aliases, grouped)
    if (distinct := select.args.get("distinct")) and (on := distinct.args.get("on")):
        if test:
            raise Untranslatable("DISTINCT ON together with QUALIFY")
        parts = [keyed(key) for key in on.expressions or [on.unnest()]]
        order = [key.copy() for key in keys] or [exp.Ordered(this=parts[0].copy())]
        rank = exp.Window(
            this=call("row_number"), partition_by=parts, order=exp.Order(expressions=order)
        )
        test = exp.EQ(this=rank, expression=exp.Literal.number(1))
        select.set("distinct", None)
    for key in keys:
        if key.this not in values and test:
            values.append(key.this.copy())
        if key.this in values:
            key.set("this", exp.Literal.number(values.index(key.this) + 1))
        else:
            key.set("this", _ordered(scope.typed(key.this.copy())))
    for key in groups:
        scope.typed(key)
    values = [scope.typed(value.copy()) for value in [*values, *([test] if test else [])]]
    for n, kind in enumerate(select.meta_get("cast_to") or ()):
        values[n] = _cast(values[n], kind, scope)
    columns = [(name, type_at(value)) for name, value in zip(names, values, strict=False)]
    values = list(map(_ordered, values))
    if test:
        values = _filtered(select, values, len(names))
    select.set("expressions", [v.as_(_name(n)) for n, v in zip(names, values, strict=False)])
    return columns


def _ordered(value: exp.Expr) -> exp.Expr:
    """Give text the collation that orders it by code point, as DuckDB does."""
    return by_characters(exp.Paren(this=value)) if family_at(value) == "text" else value


def _filtered(select: exp.Select, values: Sequence[exp.Expr], width: int) -> list[exp.Expr]:
    """Write QUALIFY as a subquery and a WHERE. The last of `values` is the condition.

    Returns the outer query's references to the values. The first `width` are its output columns.
    """
    inner = exp.Select(expressions=[value.as_(f"c{n}") for n, value in enumerate(values, 1)])
    for clause in ("from_", "joins", "where", "group", "having"):
        inner.set(clause, select.args.pop(clause, None))
    select.from_(inner.subquery("atrisk_rows", copy=False), copy=False)
    select.where(exp.column(f"c{len(values)}"), copy=False)
    for key in _order_keys(select, len(values)):
        if key.this.to_py() > width:
            key.set("this", exp.column(f"c{key.this.name}", "atrisk_rows"))
    return [exp.column(f"c{n}", "atrisk_rows") for n in range(1, len(values) + 1)]
