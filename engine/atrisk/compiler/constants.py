"""Puts a study's settings into a step, and removes the branches that they rule out."""

from sqlglot import exp

from atrisk.plan import step_tables

_OPERATORS = (exp.Binary, exp.Not, exp.Neg, exp.Between, exp.In)


def inline_settings(query: exp.Query, study: exp.Query) -> None:
    """Replace each join to the one row of `study` by its values, which planners can work with."""
    settings = {column.alias: column.unalias() for column in study.selects}
    for table in [table for table in step_tables(query) if table.name == "study"]:
        for column in _remove_join(table):
            value = settings[column.name].copy()
            if column.arg_key == "expressions" and isinstance(column.parent, exp.Select):
                value = value.as_(column.name)
            elif not isinstance(value, exp.Boolean):
                value.add_comments([column.name])
            column.replace(value)


def blank_out(table: exp.Table) -> None:
    """Remove a LEFT JOIN to a step that the study lacks. Its columns become NULL."""
    for column in _remove_join(table):
        column.replace(exp.null())


def _remove_join(table: exp.Table) -> list[exp.Column]:
    """Returns the places that still name the table's columns."""
    join, select = table.parent, table.parent_select
    assert isinstance(join, exp.Join)
    assert select
    join.pop()
    columns = select.find_all(exp.Column)
    return [c for c in columns if c.table == table.alias and c.parent_select is select]


def fold(query: exp.Query) -> None:
    """Simplify what is constant: `CASE WHEN 0 = 0 THEN a ELSE b END` becomes `a`."""
    for node in reversed(list(query.walk())):
        if isinstance(node, exp.Where) and _truth(node.this) is True:
            node.pop()
        elif (simpler := _folded(node)) is not node:
            node.replace(simpler)


def _is_null(value: exp.Expr) -> bool:
    return isinstance(value.this if isinstance(value, exp.Cast) else value, exp.Null)


def _truth(value: exp.Expr) -> bool | None:
    return bool(value.this) if isinstance(value, exp.Boolean) else None


def _folded(node: exp.Expr) -> exp.Expr:
    """The node's own simpler form, given that its children have theirs."""
    left, right = node.this, node.args.get("expression")
    match node:
        case exp.Paren() if isinstance(left, exp.Boolean | exp.Null | exp.Column):
            return left
        case exp.Not() if isinstance(left, exp.Boolean):
            return exp.convert(not left.this)
        case exp.And() | exp.Or():
            # TRUE decides an OR, and FALSE an AND. The other constant has no effect.
            for one, other in ((node.left, node.right), (node.right, node.left)):
                if _truth(one) is not None:
                    return one if _truth(one) == isinstance(node, exp.Or) else other
        case exp.Is() if isinstance(right, exp.Null) and (_is_null(left) or left.is_int):
            return exp.convert(_is_null(left) != bool(node.args.get("negate")))
        case exp.GT() | exp.GTE() if _is_null(node.left) or _is_null(node.right):
            return exp.null()
        case exp.EQ() if node.left.is_int and node.right.is_int:
            return exp.convert(node.left.to_py() == node.right.to_py())
        case exp.Sub() | exp.EQ() if exp.null() in (left, right):
            return exp.null()
        case exp.Coalesce() if isinstance(left, exp.Null) and len(node.expressions) == 1:
            return next(iter(node.iter_expressions(reverse=True)))
        case exp.Case() if left is None:
            return _folded_case(node)
        case exp.Case():
            node.set("ifs", [own for own in node.args["ifs"] if not isinstance(own.this, exp.Null)])
    return node


def _folded_case(case: exp.Case) -> exp.Expr:
    branches: list[exp.If] = []
    default: exp.Expr | None = case.args.get("default")
    for branch in case.args["ifs"]:
        if _truth(branch.this):
            default = branch.args["true"]
            break
        if not isinstance(branch.this, exp.Boolean | exp.Null):
            branches.append(branch)
    if branches:
        case.set("ifs", branches)
        case.set("default", default)
        return case
    # With no ELSE either, only the CASE as written gives its NULL a type.
    if default is None:
        return case
    is_operand = isinstance(default, exp.Binary) and isinstance(case.parent, _OPERATORS)
    return exp.paren(default) if is_operand else default
