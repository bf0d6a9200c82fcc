"""Lets a query call atrisk's macros with nothing installed."""

from collections.abc import Iterator

from sqlglot import exp

from atrisk.compiler.export.macros import NAMES, inlined, macros
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import StudyError
from atrisk.plan import PREFIX
from atrisk.plan.values import fill

_SCHEMA = "atrisk"


def calls(query: exp.Expr) -> Iterator[exp.Anonymous]:
    """The query's calls of atrisk's macros, written as `age_on(...)` or `atrisk.age_on(...)`."""
    for call in list(query.find_all(exp.Anonymous)):
        if isinstance(call.parent, exp.Table):
            schema = call.parent.db
        elif isinstance(call.parent, exp.Dot) and call.arg_key == "expression":
            schema = call.parent.this.name
        else:
            schema = ""
        if call.name.lower() in NAMES and schema.lower() in ("", _SCHEMA):
            yield call


def _replace_call(call: exp.Anonymous, new: exp.Expr) -> None:
    """Replace a scalar call. If it is a whole output column, that keeps the macro's name."""
    is_qualified = isinstance(call.parent, exp.Dot) and call.arg_key == "expression"
    whole = call.parent if is_qualified and call.parent else call
    is_column = isinstance(whole.parent, exp.Select) and whole.arg_key == "expressions"
    whole.replace(new.as_(call.name.lower()) if is_column else new)


def spell_out_ages(query: exp.Expr) -> None:
    """Replace each call of `age_on` by its expression, which any engine can run."""
    while call := next((c for c in calls(query) if c.name.lower() == "age_on"), None):
        is_named = any(isinstance(each, exp.PropertyEQ | exp.Kwarg) for each in call.expressions)
        if len(call.expressions) != 2 or is_named:
            raise StudyError("age_on takes two dates: age_on(birth_date, on_date)")
        born, day = call.expressions
        _replace_call(call, fill(inlined("age_on(:born, :day)"), born=born, day=day))


def name_tables(query: exp.Query) -> None:
    """Wrap the table that a macro is given in a CTE.

    A macro takes its table as a bare name, which we would not recognise as a step. In the CTE it is
    an ordinary FROM.
    """
    for number, call in enumerate(c for c in calls(query) if isinstance(c.parent, exp.Table)):
        given = call.expressions[0] if call.expressions else None
        if not isinstance(given, exp.Column | exp.Literal):
            raise StudyError(f"{call.name} takes the name of a step, a table or a CTE first")
        text = given.name if isinstance(given, exp.Literal) else given.sql("duckdb")
        name, holder = f"{PREFIX}given_{number}", call.parent
        assert isinstance(holder, exp.Table)
        given.replace(exp.Literal.string(name))
        rows = exp.select("*").from_(exp.to_table(text, dialect="duckdb"))
        inner = exp.select("*").from_(exp.Table(this=call), copy=False)
        inner.with_(name, as_=rows, copy=False)
        alias = holder.args.get("alias") or exp.TableAlias(this=exp.to_identifier(call.name))
        holder.replace(exp.Subquery(this=inner, alias=alias, joins=holder.args.get("joins")))


def define(query: exp.Query, local: DuckDB) -> None:
    """Create the macros that the query calls as temporary ones, and point the calls at them."""
    used = {call.name.lower() for call in calls(query)}
    names = {}
    for macro in (macro for macro in macros() if macro.name in used):
        kind = "MACRO TABLE" if macro.is_table else "MACRO"
        names[macro.name] = local.temporary(macro.name, kind)
        local.execute(f"CREATE OR REPLACE TEMP MACRO {names[macro.name]}{macro.definition}")
    for call in list(calls(query)):
        own = exp.Anonymous(this=names[call.name.lower()], expressions=call.expressions)
        if isinstance(call.parent, exp.Table):
            call.replace(own)
        else:
            _replace_call(call, own)
