"""One of the user's tables: its columns by name, and the study's SQL expressions over them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from sqlglot import exp

from atrisk.errors import Doubt, StudyError, suggestion
from atrisk.inputs import dates, numbers
from atrisk.inputs.column_profile import ColumnProfile, profile_query, profiles_from
from atrisk.inputs.dates import DateColumn
from atrisk.inputs.table_expressions import bound
from atrisk.inputs.wide import one_row_per_sex, one_row_per_year
from atrisk.plan.functions import called
from atrisk.plan.relations import Catalog
from atrisk.plan.values import Kind, Value, as_text, fill, string, typed, without_tabs
from atrisk.spec.sources import Source

MISSING = ("NA", "N/A", "#N/A", "NULL", "NAN", ".", "-", "\\N", "BLANK(S)")
NO_DATE = (*MISSING, "0", "00000000", "0000-00-00", "NAT", "NONE")
_EARLY_ROWS = 100


class Table:
    def __init__(
        self, role: str, source: Source, catalog: Catalog, schema: str | None = None
    ) -> None:
        if schema and isinstance(source.source, str):
            source = source.model_copy(update={"source": f"{schema}.{source.source}"})
        self.role, self.source = role, source
        self.catalog = catalog
        self.relation = catalog.relation(role, source)
        self.label = self.relation.label
        if role == "population":
            self.relation = one_row_per_year(self.relation, source)
            self.relation = one_row_per_sex(self.relation, source, "population")
        elif role == "lookup":
            self.relation = one_row_per_sex(self.relation, source, "value")
        self.filter: exp.Expr | None = None
        self.filled_dates: dict[str, int] = {}
        """For each date column read so far, how many dates lack a day or month and are imputed."""
        self.is_random = False
        """Whether an expression is random, and so gives other values each time the table is
        read."""
        self._typed_columns: dict[str, Value] = {}
        self._rows: int | None = None
        self._renamed = {
            name: found[0]
            for name, offered in source.preset_columns.items()
            if (found := [column for column in map(self._delivered, offered) if column])
        }
        self._renamed |= {name.lower(): self._column(c) for name, c in source.columns.items()}
        self._derived: dict[str, Value] = {}
        for name, text in source.derive.items():
            self._derived[name.lower()] = self.expression(f"derive.{name}", text)
        self.filter = self.condition("where", source.where) if source.where else None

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

    @property
    def names(self) -> list[str]:
        """The columns under the study's names for them."""
        own = [*self.source.columns, *self.source.derive, *self.source.recode]
        hidden = {name.lower() for name in (*own, *self._renamed.values())}
        delivered = [c.strip() for c in self.relation.columns if c.strip().lower() not in hidden]
        return list(dict.fromkeys([*delivered, *own]))

    @property
    def native_dates(self) -> str | None:
        """`stata` or `sas` for their files, in which an unformatted number may be a count of
        days."""
        endings = {".dta": "stata", ".sas7bdat": "sas", ".xpt": "sas"}
        return endings.get(Path(self.paths[0]).suffix.lower()) if self.paths else None

    @property
    def no_date(self) -> tuple[str, ...]:
        """The spellings of a missing date. In a count of days, 0 is a date like any other."""
        is_counted = self.source.date_numbers in ("sas", "stata", "r")
        return tuple(text for text in NO_DATE if text != "0" or not is_counted)

    def value_labels(self, value: Value) -> Mapping[str, str]:
        """The file's label for each code of a column, unless an expression has changed them."""
        is_column = isinstance(value.sql, exp.Column)
        return self.relation.value_labels.get(value.sql.name, {}) if is_column else {}

    @property
    def paths(self) -> tuple[str, ...]:
        return self.relation.files.paths if self.relation.files else ()

    def delivered(self, name: str) -> str:
        """The table's own name for one of the study's columns."""
        return self._renamed.get(name.lower()) or self._delivered(name) or name

    def column_label(self, name: str) -> str:
        """The table and column as the user knows them, to open a message."""
        delivered = self.delivered(name)
        also = "" if delivered.lower() == name.lower() else f" ({name})"
        return f"{self.label}: column {delivered!r}{also}"

    def text(self, value: Value, also_missing: Iterable[str] = ()) -> exp.Expr:
        """A value as text, NULL where that is a spelling of missing."""
        usual = MISSING if value.kind is Kind.UNTYPED else ()
        own = self.source.missing
        spellings = sorted(
            {str(s).upper() for s in (*(usual if own is None else own), *also_missing)}
        )
        if not spellings:
            return as_text(value)
        listed = exp.Array(expressions=list(map(string, spellings)))
        template = "CASE WHEN NOT list_contains(:missing, upper(:x)) THEN :x END"
        return fill(template, as_text(value), missing=listed)

    def factor(self, value: Value) -> Value:
        """A column to group by. Text from a file stays as written, unless it is all integers."""
        if value.kind is Kind.UNTYPED:
            counts = self.profile({"": value}, numbers.PATTERNS, is_filtered=False)[""].rows
            if counts["any"] and counts["integer"] == counts["any"]:
                return Value(typed(self.text(value), "BIGINT"), Kind.INTEGER)
            return Value(without_tabs(self.text(value)), Kind.TEXT)
        if value.is_text:
            return Value(self.text(value), Kind.TEXT)
        if value.kind is Kind.NUMBER and not self.is_random:
            [fractions] = self.count(fill(":x <> floor(:x) OR abs(:x) > 1e15", value.sql))
            if not fractions:
                return Value(typed(value.sql, "BIGINT"), Kind.INTEGER)
        return value

    def number(self, name: str, value: Value, is_whole: bool = False) -> exp.Expr:
        """A column as text that any engine can cast to a number; NULL where it is none."""
        if value.kind is Kind.INTEGER and not self.source.missing:
            return as_text(value)
        if value.kind is Kind.NUMBER and not self.source.missing:
            return fill(numbers.IF_IN_RANGE, typed(value.sql, "DOUBLE"), text=as_text(value))
        text = self.text(value, MISSING)
        stated = self.source.decimal if value.is_text else "."
        if stated:
            return numbers.plain(text, stated)
        counts = self.profile({"": value}, numbers.PATTERNS, MISSING)[""].rows
        is_european = self.relation.files and self.relation.files.delimiter == ";"
        mark = numbers.decimal_mark(dict(counts), None if is_european or is_whole else ".")
        if mark is None:
            raise StudyError(
                f"{self.column_label(name)}: 1,234 and 1.234 may be decimals or thousands, and no "
                'value shows which. For this table, set decimal = "." or ",".'
            )
        return numbers.plain(text, mark)

    def profile(
        self,
        values: Mapping[str, Value],
        patterns: Mapping[str, str],
        also_missing: Iterable[str] = (),
        is_filtered: bool = True,
    ) -> dict[str, ColumnProfile]:
        """Count what fits each pattern, in one pass over all rows."""
        raw = [typed(v.sql, "VARCHAR") if v.is_text else as_text(v) for v in values.values()]
        rows = self.select(text.as_(f"t{n}") for n, text in enumerate(raw))
        if is_filtered and self.filter:
            rows = rows.where(self.filter.copy())
        is_untyped = any(value.kind is Kind.UNTYPED for value in values.values())
        distinct = Value(exp.column("raw"), Kind.UNTYPED if is_untyped else Kind.TEXT)
        query = profile_query(rows, self.text(distinct, also_missing), patterns)
        return profiles_from(self.catalog.fetch(query), list(values), patterns)

    def count(self, *tests: exp.Expr) -> list[int]:
        """How many rows pass each test, in one pass."""
        counts = [fill("count(*)"), *(fill("count(CASE WHEN :x THEN 1 END)", t) for t in tests)]
        found = self.catalog.fetch(self.select(c.as_(f"n{n}") for n, c in enumerate(counts)))
        self._rows, *passing = map(int, found.iloc[0])
        return passing

    def has_early_row(self, test: exp.Expr) -> bool:
        """Whether one of the first rows passes a test. If none does, a later one still may."""
        first = self.select([fill("coalesce(:x, FALSE)", test).as_("passes")]).limit(_EARLY_ROWS)
        return bool(self.catalog.fetch(first)["passes"].any())

    @property
    def rows(self) -> int:
        """The number of rows. It is kept from any earlier count, to spare reading a file again."""
        if self._rows is None:
            self.count()
        return self._rows or 0

    def distinct(self, text: exp.Expr, limit: int) -> list[str]:
        query = self.selected([text.as_("v")]).distinct().limit(limit)
        return sorted(self.catalog.fetch(query)["v"].dropna())

    def selected(self, columns: Iterable[exp.Expr]) -> exp.Select:
        """These columns of the rows that `where` keeps."""
        query = self.select(columns)
        return query.where(self.filter.copy()) if self.filter else query

    def select(self, columns: Iterable[exp.Expr]) -> exp.Select:
        return exp.select(*columns).from_(self.relation.sql.copy())

    def condition(self, key: str, text: str) -> exp.Expr:
        """An expression that selects rows. Where it is NULL, it does not."""
        found = self.expression(key, text)
        if found.kind is not Kind.BOOLEAN:
            raise StudyError(f"{self.label}: {key} must be true or false, not {found.kind.value}")
        return fill("coalesce(:x, FALSE)", found.sql)

    def expression(self, key: str, text: str) -> Value:
        """One of the study's SQL expressions, checked against the table."""
        return bound(self, key, text)

    def named(self, key: str, column: exp.Column) -> Value:
        """The column that an expression names. A delivered name wins over a mapped or derived
        one."""
        delivered = self._delivered(column.name)
        value = self._value(delivered) if delivered else self.find(column.name)
        if value is None:
            hint = suggestion(column.name, [*self.relation.columns, *self._derived])
            raise StudyError(
                f"{self.label}: {key}: no column {column.name!r}. {hint} "
                "Text values take single quotes."
            )
        return value

    def typed_column(self, value: Value) -> Value:
        if value.sql.name not in self._typed_columns:
            self._typed_columns[value.sql.name] = self._typed(value)
        return self._typed_columns[value.sql.name]

    def _typed(self, value: Value) -> Value:
        """A text file's column as integers, numbers or dates if every value is one, else as
        text."""
        text, name = self.text(value), value.sql.name
        found = self.profile({"": value}, numbers.PATTERNS | dates.PATTERNS, is_filtered=False)[""]
        rows = found.rows
        if rows["integer"] == rows["any"]:
            return Value(typed(text, "BIGINT"), Kind.INTEGER)
        if max(rows["."], rows[","]) == rows["any"]:
            return Value(typed(self.number(name, value), "DOUBLE"), Kind.NUMBER)
        if rows["year_first"] + rows["year_last"] + rows["named"] == rows["any"]:
            return Value(self.as_date(name, value), Kind.DATE)
        return Value(text, Kind.TEXT)

    def date_column(
        self, name: str, value: Value, profile: ColumnProfile, others: list[ColumnProfile]
    ) -> tuple[DateColumn, tuple[str, ...]]:
        """How a column's dates are written, and the spellings of a missing one."""
        native = None if value.is_text else self.native_dates
        column = DateColumn(self.column_label(name), self.source, profile, others, native)
        if not column.numbering or self.source.date_numbers:
            return column, self.no_date
        Doubt(
            "day_counts",
            f"{column.label}: has numbers with no date format.",
            "They are read as days since 1 January 1960. To confirm that or to change it, set "
            "date_numbers.",
            self.role,
            name,
        ).warn()
        return column, tuple(text for text in NO_DATE if text != "0")

    def as_date(self, name: str, value: Value) -> exp.Expr:
        """A column as dates, for use in an expression.

        An impossible date is refused here, since within an expression it would silently be NULL.
        """
        found = self.profile({"": value}, dates.PATTERNS, self.no_date, is_filtered=False)[""]
        column, missing = self.date_column(name, value, found, [])
        label, text = column.label, self.text(value, missing)
        key = exp.paren(column.key(text if self.source.missing else as_text(value)))
        keyed = self.select([key.as_("k"), text.as_("v")]).distinct().subquery("t")
        day = fill(dates.BOUNDS["earliest"], **dates.parts_of(exp.column("k")))
        unreal = exp.select("v").from_(keyed).where(fill("v IS NOT NULL AND :x IS NULL", day))
        if bad := list(self.catalog.fetch(unreal.limit(1))["v"]):
            raise StudyError(f"{label}: {bad[0]!r} is not a real date. List it under `missing`.")
        # Every date is now known to be real, so the shorter SQL without that test will do.
        parts = dates.parts_of(key)
        day = fill("make_date(:y, :m, :d)", **parts)
        if column.partial_rows:
            day = called("imputed_date", *parts.values())
        return fill("CASE WHEN :x IS NOT NULL THEN :day END", text, day=day)

    def _value(self, column: str) -> Value:
        return Value(exp.column(column, quoted=True), self.relation.columns[column])

    def _delivered(self, name: str) -> str | None:
        if name in self.relation.columns:
            return name
        matches = [c for c in self.relation.columns if folded(c) == folded(name)]
        if len(matches) > 1:
            raise StudyError(f"{self.label}: {name!r} could be any of {', '.join(matches)}")
        return matches[0] if matches else None

    def _column(self, name: str) -> str:
        if found := self._delivered(name):
            return found
        hint = suggestion(name, self.relation.columns)
        raise StudyError(f"{self.label}: no column {name!r}, which `columns` names. {hint}")


def folded(name: str) -> str:
    """The name in lower case, with one underscore for each run of spaces, hyphens or
    underscores."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())
