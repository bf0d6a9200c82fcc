"""One of the user's tables: its columns by name, and the study's SQL expressions over them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import sqlglot
from sqlglot import exp

from atrisk.compiler.values import DATE_PATTERN, NUMBER_PATTERN, Kind, Value, as_text, fill
from atrisk.errors import StudyError, suggestion
from atrisk.studyfile.sections import Source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Files:
    pattern: str
    paths: tuple[str, ...]
    delimiter: str | None
    """None for Parquet."""
    is_plain: bool = True
    """Any engine that reads files can read these as they are."""


@dataclass(frozen=True)
class Relation:
    """A source as a back end found it."""

    label: str
    sql: exp.Expr
    columns: Mapping[str, Kind]
    files: Files | None = None
    is_temporary: bool = False
    """`sql` names something that lasts only as long as this session."""


class Catalog(Protocol):
    """What the compiler asks of a back end."""

    def relation(self, role: str, source: object) -> Relation: ...
    def describe(self, query: exp.Query) -> dict[str, Kind]: ...
    def fetch(self, query: exp.Query) -> "pd.DataFrame": ...


_PATTERNS = {
    Kind.INTEGER: ("^(0|-?[1-9][0-9]{0,17})$", "CAST(:x AS BIGINT)"),
    Kind.NUMBER: (f"^-?{NUMBER_PATTERN}$", "CAST(:x AS DOUBLE)"),
    Kind.DATE: (DATE_PATTERN, "CAST(:x AS DATE)"),
}
_TEXT_OPERATIONS = (
    *(exp.Like, exp.ILike, exp.RegexpLike, exp.RegexpFullMatch, exp.RegexpExtract, exp.Length),
    *(exp.Left, exp.Right, exp.Substring, exp.StartsWith, exp.Trim, exp.Upper, exp.Lower),
    *(exp.DPipe, exp.Concat, exp.Replace, exp.RegexpReplace, exp.SplitPart, exp.StrToTime),
    exp.Cast,
    exp.Is,
)


class Table:
    def __init__(self, role: str, source: Source, catalog: Catalog) -> None:
        self.source = source
        self.catalog = catalog
        self.relation = catalog.relation(role, source.source)
        self.label = self.relation.label
        self._contents: dict[str, Kind] = {}
        self._renamed = {name.lower(): self._column(c) for name, c in source.columns.items()}
        self._derived: dict[str, Value] = {}
        for name, text in source.derive.items():
            self._derived[name.lower()] = self.expression(f"derive.{name}", text)

    def find(self, name: str) -> Value | None:
        """A column under the study's name for it: derived, else mapped, else as delivered."""
        if derived := self._derived.get(name.lower()):
            return derived
        column = self._renamed.get(name.lower()) or self._delivered(name)
        return self._value(column) if column else None

    def require(self, name: str) -> Value:
        if found := self.find(name):
            return found
        raise StudyError(
            f"{self.label}: no column {name!r}. {suggestion(name, self.names)} "
            f'If it has another name, map it: columns = {{ {name} = "ITS_NAME" }}.'
        )

    def factor(self, name: str) -> Value:
        """A column to group by. Text from a file stays as written, unless it is all integers."""
        value = self.require(name)
        if value.kind is Kind.UNTYPED and self._typed(value).kind is Kind.INTEGER:
            return self._typed(value)
        if value.kind in (Kind.UNTYPED, Kind.TEXT):
            return Value(as_text(value), Kind.TEXT)
        return value

    @property
    def names(self) -> list[str]:
        """The columns under the study's names for them."""
        hidden = {*self._renamed, *self._derived, *(c.lower() for c in self._renamed.values())}
        delivered = [name for name in self.relation.columns if name.lower() not in hidden]
        return list(dict.fromkeys([*delivered, *self.source.columns, *self.source.derive]))

    @property
    def paths(self) -> tuple[str, ...]:
        return self.relation.files.paths if self.relation.files else ()

    def delivered_name(self, name: str) -> str:
        """What the user's table calls a column, for messages."""
        return self._renamed.get(name.lower()) or self._delivered(name) or name

    def expression(self, key: str, text: str) -> Value:
        """One of the study's SQL expressions, checked against the table."""
        try:
            parsed = sqlglot.parse(text, read="duckdb")
        except sqlglot.errors.SqlglotError as error:
            cause = getattr(error, "errors", [{"description": "a quote is not closed"}])[0]
            raise StudyError(f"{self.label}: {key} is not SQL: {cause['description']}") from None
        if len(parsed) != 1 or not isinstance(parsed[0], exp.Condition):
            raise StudyError(f"{self.label}: {key} must be one SQL expression, not {text!r}")
        sql = exp.paren(parsed[0])
        for node in list(sql.walk()):
            node.comments = None
            if isinstance(node, exp.Column) and not node.find_ancestor(exp.Select):
                node.replace(self._operand(key, node))
        try:
            kinds = self.catalog.describe(self.select([sql.as_("value")]))
        except StudyError as error:
            raise StudyError(f"{self.label}: {key}: {error}") from None
        return Value(sql, kinds["value"])

    def select(self, columns: Iterable[exp.Expr]) -> exp.Select:
        return exp.select(*columns).from_(self.relation.sql.copy())

    def _operand(self, key: str, column: exp.Column) -> exp.Expr:
        """In an expression, a delivered column's name comes before the study's."""
        delivered = self._delivered(column.name)
        value = self._value(delivered) if delivered else self.find(column.name)
        if value is None:
            hint = suggestion(column.name, [*self.relation.columns, *self._derived])
            raise StudyError(
                f"{self.label}: {key}: no column {column.name!r}. {hint} "
                "Text values take single quotes."
            )
        if value.kind is not Kind.UNTYPED:
            return value.sql.copy()
        if isinstance(column.parent, _TEXT_OPERATIONS) or _meets_text(column):
            return as_text(value)
        return self._typed(value).sql

    def _typed(self, value: Value) -> Value:
        """A text file's column as numbers or dates if all of it is, never judged from a sample."""
        text = as_text(value)
        if value.sql.name not in self._contents:
            misses = [
                fill(f"count(CASE WHEN NOT regexp_matches(:x, '{pattern}') THEN 1 END)", text)
                for pattern, _ in _PATTERNS.values()
            ]
            named = [miss.as_(kind.name) for miss, kind in zip(misses, _PATTERNS, strict=True)]
            counts = self.catalog.fetch(self.select(named)).iloc[0]
            fitting = (kind for kind in _PATTERNS if counts[kind.name] == 0)
            self._contents[value.sql.name] = next(fitting, Kind.TEXT)
        kind = self._contents[value.sql.name]
        return Value(fill(_PATTERNS[kind][1], text) if kind in _PATTERNS else text, kind)

    def _value(self, column: str) -> Value:
        return Value(exp.column(column, quoted=True), self.relation.columns[column])

    def _delivered(self, name: str) -> str | None:
        if name in self.relation.columns:
            return name
        matches = [c for c in self.relation.columns if c.strip().lower() == name.lower()]
        if len(matches) > 1:
            raise StudyError(f"{self.label}: {name!r} could be any of {', '.join(matches)}")
        return matches[0] if matches else None

    def _column(self, name: str) -> str:
        if found := self._delivered(name):
            return found
        hint = suggestion(name, self.relation.columns)
        raise StudyError(f"{self.label}: no column {name!r}, which `columns` names. {hint}")


def _meets_text(column: exp.Column) -> bool:
    """Whether a column is compared with quoted text, as in `region = '01'`."""
    parent = column.parent
    if isinstance(parent, exp.Case) and parent.this is column:
        return any(branch.this.is_string for branch in parent.args["ifs"])
    is_match = isinstance(parent, exp.EQ | exp.NEQ | exp.In | exp.Between | exp.Coalesce)
    return bool(is_match and parent and any(e.is_string for e in parent.iter_expressions()))
