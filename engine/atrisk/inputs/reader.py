"""Builds one `input_` step: a short chain of SELECTs from delivered values to typed ones."""

from collections.abc import Mapping

from sqlglot import exp

from atrisk.errors import Doubt, StudyError
from atrisk.inputs import dates, fields, scales
from atrisk.inputs.dates import DateColumn
from atrisk.inputs.fields import Field
from atrisk.inputs.table import MISSING, Table
from atrisk.inputs.value_labels import check_sex_labels
from atrisk.labels.bands import Scale
from atrisk.plan import Step, labelled, name_of
from atrisk.plan.sql_files import sql_files
from atrisk.plan.values import Kind, Value, fill, string, typed, with_shortcut

_LAYERS = ("delivered", "cleaned", "keyed", "split", "read", "checked")
_DATES = (Kind.DATE, Kind.TIMESTAMP)


def _column(name: str) -> exp.Column:
    return exp.column(name_of(name))


def _short_reading(field: Field, given: Value) -> exp.Expr:
    """A reading that knows only the field's usual spellings or, if it has none, changes nothing."""
    is_integer, text = given.kind is Kind.INTEGER, typed(given.sql, "VARCHAR")
    branches = [
        exp.If(this=exp.convert(int(spelling) if is_integer else spelling), true=string(meaning))
        for spelling, meaning in field.usual.items()
        if given.is_text or (is_integer and spelling.isdigit())
    ]
    return (
        exp.Case(this=given.sql.copy() if is_integer else text, ifs=branches) if branches else text
    )


class Reader:
    def __init__(self, role: str, table: Table, fill_rule: str, is_plain: bool = False) -> None:
        self._is_plain = is_plain
        self._as_delivered: set[str] = set()
        self.role, self.table, self.fill_rule = role, table, fill_rule
        self.outputs: dict[str, exp.Expr] = {}
        self.scales: dict[str, Scale] = {}
        """What the labels of `age` and of `period` mean, where the table has those."""
        self.has_partial_dates = False
        self._layers: dict[str, list[exp.Expr]] = {layer: [] for layer in _LAYERS}
        self._faults: list[tuple[exp.Expr, exp.Expr]] = []
        self.reasons: list[tuple[exp.Expr, str]] = []
        self._ranges: dict[str, exp.Expr] = {}
        self._is_costly = table.filter is not None
        if table.filter:
            self.leave_out(fill("NOT :x", table.filter), "filtered_out")

    def add(self, layer: str, name: str, sql: exp.Expr) -> exp.Column:
        self._layers[layer].append(sql.as_(name_of(name)))
        return _column(name)

    def keep(self, name: str, sql: exp.Expr) -> exp.Column:
        """Output an expression over the delivered columns."""
        self.outputs[name] = column = self.add("delivered", name, sql)
        return column

    def leave_out(self, condition: exp.Expr, reason: str) -> None:
        """Rows that meet a condition on the delivered columns go to the flow table."""
        self.reasons.append(
            (self.add("delivered", f"reason_{len(self.reasons)}", condition), reason)
        )

    def refuse(
        self, condition: exp.Expr, name: str, cause: str, shown: exp.Expr | None = None
    ) -> None:
        label: exp.Expr = string(f"{cause}:{name.replace(':', ' ')}:")
        self._faults.append(
            (condition, exp.DPipe(this=label, expression=shown) if shown else label)
        )

    def read(
        self, columns: Mapping[str, Field], names: Mapping[str, str], uses_codes: bool = True
    ) -> None:
        """Read every field but the id. `names` gives the user's column where the study names it.

        Without `uses_codes`, nothing depends on a diagnosis's code, so it may have any form.
        """
        found = {n: self._find(names.get(n, n), f) for n, f in columns.items() if f.form != "id"}
        written = {
            name: value
            for name, value in found.items()
            if value and columns[name].form == "date" and value.kind not in _DATES
        }
        no_date = self.table.no_date
        profiles = self.table.profile(written, dates.PATTERNS, no_date) if written else {}
        for name, value in found.items():
            field, own = columns[name], names.get(name, name)
            if value is None:
                default = typed(exp.convert(field.default), field.sql_type)
                self.outputs[name] = self.add("read", name, labelled(default, name))
                continue
            given = Value(self.add("delivered", f"{name}_given", value.sql), value.kind)
            text: exp.Expr | None
            if name in profiles:
                others = [profile for other, profile in profiles.items() if other != name]
                column, missing = self.table.date_column(own, value, profiles[name], others)
                text = self.table.text(given, missing)
                reading = self._written_date(name, own, text.copy(), column)
                if column.layout:
                    reading = with_shortcut(reading, self._by_layout(given, text, column))
            elif field.form == "date":
                reading, text = self._typed_date(given), None
            else:
                reading, text = self._other(name, own, field, value, given)
            self.outputs[name] = result = self.add("read", name, labelled(reading, name))
            if text is not None:
                is_lost = fill("(:x IS NULL AND :t IS NOT NULL)", result, t=text)
                self.refuse(is_lost, own, "unreadable", text)
            elif name in ("birth_date", "diagnosis_date", "record_date"):
                is_off = fill(":x NOT BETWEEN DATE '1600-01-01' AND DATE '2999-12-31'", result)
                self.refuse(is_off, own, "unreadable", typed(result, "VARCHAR"))
            if field.form == "age" and not field.may_be_empty:
                # An age may be stated to be unknown, but a blank one is likely to be a total.
                self.refuse(self.table.text(given, MISSING).is_(exp.null()), own, "empty")
            elif not field.may_be_empty:
                self.refuse(result.is_(exp.null()), own, "empty")
        if "code" in columns:
            self._check_codes(found.get("morphology"), uses_codes)
        if found.get("cause_of_death"):
            cause = fill(fields.USUAL_CODE, _column("cause_of_death"), coding=string("icd10"))
            self.outputs["cause_of_death"] = cause
        if found.get("cause_coding"):
            is_bare = fill("cause_of_death IS NOT NULL AND cause_coding IS NULL")
            self.refuse(is_bare, "cause_coding", "empty")

    def _find(self, name: str, field: Field) -> Value | None:
        value, stem = self.table.find(name), name.removesuffix("_date")
        if value is None and field.form == "date" and (year := self.table.find(f"{stem}_year")):
            parts = [year, self.table.find(f"{stem}_month"), self.table.find(f"{stem}_day")]
            year_text, month, day = map(self._date_part, parts)
            template = ":x || '-' || coalesce(:m, '0') || '-' || coalesce(:d, '0')"
            return Value(fill(template, year_text, m=month, d=day), Kind.TEXT)
        if value and field.form == "date" and value.kind is Kind.INSTANT:
            raise StudyError(
                f"{self.table.column_label(name)}: has a time zone, so its day is ambiguous. State "
                f"the zone: derive = {{ {name} = \"CAST(ITS_NAME AT TIME ZONE 'UTC' AS DATE)\" }}."
            )
        return self.table.require(name) if field.is_required else value

    def _date_part(self, value: Value | None) -> exp.Expr:
        if value is None:
            return exp.null()
        text = self.table.text(value, (*MISSING, "99", "99.0"))
        return fill("regexp_replace(:x, '[.,]0$', '')", text) if value.is_text else text

    def _typed_date(self, given: Value) -> exp.Expr:
        day = typed(given.sql, "DATE") if given.kind is Kind.TIMESTAMP else given.sql
        if not self.table.source.missing:
            return day
        kept = self.table.text(Value(day, Kind.DATE))
        return fill("CASE WHEN :kept IS NOT NULL THEN :x END", day, kept=kept)

    def _by_layout(self, given: Value, text: exp.Expr, column: DateColumn) -> exp.Expr:
        """A quicker reading of dates that share one layout. `text` is the cleaned value."""
        # No usual spelling of missing fits a layout, but one that the study lists may.
        needs_cleaning = column.profile.rows["padded"] or self.table.source.missing
        written = given.sql if given.is_text and not needs_cleaning else text
        arguments = [written.copy(), string(column.layout)]
        return typed(exp.Anonymous(this="try_strptime", expressions=arguments), "DATE")

    def _written_date(self, name: str, own: str, written: exp.Expr, column: DateColumn) -> exp.Expr:
        self._is_costly = True
        text = self.add("cleaned", f"{name}_text", written)
        # The profile has not seen the rows that a filter leaves out.
        key = self.add("keyed", f"{name}_key", column.key(text, is_profiled=not self.table.filter))
        parts = {p: self.add("split", f"{name}_{p}", sql) for p, sql in dates.parts_of(key).items()}
        if not column.partial_rows:
            return fill(dates.WHOLE_DATE, **parts)
        self.table.filled_dates[own] = column.partial_rows
        self.has_partial_dates = True
        Doubt(
            "partial_date",
            f"{column.label}: dates that lack a day or a month: {column.partial_rows:,}.",
            f"They are filled by the rule {self.fill_rule!r} (register.fill_dates).",
            self.role,
            own,
        ).warn()
        for end, template in dates.BOUNDS.items():
            self._ranges[f"{name}_{end}"] = fill(template, **parts)
        return dates.imputed(parts, self.fill_rule)

    def _other(
        self, name: str, own: str, field: Field, value: Value, given: Value
    ) -> tuple[exp.Expr, exp.Expr]:
        """The reading of anything but a date, and the text that it is read from."""
        if field.form in ("age", "period"):
            read = scales.read_ages if field.form == "age" else scales.read_periods
            self.scales[name], missing = read(self.table, value)
            self.scales[name].check_apart(self.table.label, name)
            written = self.table.text(given, missing)
            return scales.as_sql(self.scales[name], name, written, self.table), written
        if name == "sex":
            check_sex_labels(self.table, value)
        text = self.table.text(given, () if field.default == "unspecified" else MISSING)
        if field.form == "number":
            self._is_costly = True
            is_whole = field.sql_type == "INTEGER" or name in ("population", "events")
            digits = self.table.number(own, value, is_whole=is_whole)
            return fill(field.template, self.add("delivered", f"{name}_digits", digits)), text
        if self._is_plain and name in ("sex", "code"):
            whole_text = self.table.text(value, MISSING)
            general, short = fill(field.template, whole_text), _short_reading(field, value)
            if name == "code":
                # Compare as ICD-O-3: a code that it leaves unchanged is so under every coding.
                general = fill(fields.USUAL_CODE, general, coding=string("icdo3"))
            if self._reads_alike(general, short):
                self._as_delivered.add(name)
                return _short_reading(field, given), text
        if not field.usual:
            text = self.add("cleaned", f"{name}_text", text)
        reading, usual = fill(field.template, text), _short_reading(field, given)
        if isinstance(usual, exp.Case):
            usual.set("default", reading)
            return usual, text
        return reading, text

    def _reads_alike(self, one: exp.Expr, other: exp.Expr) -> bool:
        """Whether two expressions over the delivered columns agree on every row."""
        return not self.table.count(fill(":x IS DISTINCT FROM :other", one, other=other))[0]

    def _check_codes(self, morphology: Value | None, uses_codes: bool) -> None:
        coding = _column("coding")
        code = self.add(
            "checked", "usual_code", fill(fields.USUAL_CODE, _column("code"), coding=coding)
        )
        if "code" not in self._as_delivered:
            self.outputs["code"] = code
        is_fit = fill(fields.IS_WELL_FORMED, code, coding=coding)
        if uses_codes:
            shown = fill(":x || ' as ' || :c", code, c=coding)
            self.refuse(fill("NOT :x", is_fit), "code", "malformed_code", shown)
        if morphology:
            joined = fill(fields.BEHAVIOUR_IN_MORPHOLOGY, _column("morphology_text"))
            self.outputs["behaviour"] = fill("coalesce(behaviour, :x)", joined)

    def step(self, has_ranges: bool) -> Step:
        """`has_ranges`: add each date's `_earliest` and `_latest`, the bounds of its imputation."""
        outputs = dict(self.outputs)
        if has_ranges:
            for name in [name for name in outputs if name.endswith("_date")]:
                for end in (f"{name}_earliest", f"{name}_latest"):
                    outputs[end] = self._ranges.get(end, _column(name))
        reasons = [
            exp.If(this=condition, true=string(reason)) for condition, reason in self.reasons
        ]
        faults = [exp.If(this=condition, true=label) for condition, label in self._faults]
        for name, cases in (("left_out", reasons), ("fault", faults)):
            outputs[name] = exp.Case(ifs=cases) if cases else typed(exp.null(), "VARCHAR")
        query = exp.select(
            *(v if v == _column(n) else v.as_(name_of(n)) for n, v in outputs.items())
        )
        previous = None
        for layer, columns in self._layers.items():
            if columns:
                rows = (
                    exp.select("*", *columns).from_(previous)
                    if previous
                    else self.table.select(columns)
                )
                previous = f"atrisk_{layer}"
                query = query.with_(previous, rows, copy=False)
        # A study may have many tables of records or of spells, which one file describes.
        kind = self.role.partition("_")[0]
        file = sql_files()[f"input_{kind}"]
        # Store what was costly to read. Other columns are cheaper to read again from their source.
        is_text = bool(self.table.relation.files and self.table.relation.files.delimiter)
        # Records can be ten times as many as persons, and most are of no condition of the study.
        is_stored = (self._is_costly and kind != "records") or is_text or self.table.is_random
        query = query.from_(str(previous), copy=False)
        return Step(f"input_{self.role}", query, file.summary, is_stored, file.path)
