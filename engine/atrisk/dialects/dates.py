"""DuckDB's dates and times on PostgreSQL and Spark, independent of the session's time zone."""

import re
from collections.abc import Mapping

from sqlglot import exp

from atrisk.dialects.regexes import captured, end_of_text, matches, tested
from atrisk.dialects.writer import Form, Rule, Writer, text_constant
from atrisk.expressions import duck_types
from atrisk.expressions.syntax import name_of_call
from atrisk.expressions.typed_sql import described, family_at

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_UNITS = {
    **{"y": "year", "yr": "year", "mon": "month", "d": "day", "dayofmonth": "day", "w": "week"},
    **{"weekofyear": "week", "weekday": "dayofweek", "dow": "dayofweek", "doy": "dayofyear"},
}
_IN_MONTHS = {"year": 12, "quarter": 3, "month": 1, "decade": 120, "century": 1200}
_IN_DAYS = {"day": 1, "week": 7}
_IN_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_EPOCH = "TIMESTAMP_NTZ '1970-01-01 00:00:00'"


def _field(name: str, of: str = "{0}") -> str:
    return f"CAST(floor(extract({name} FROM {of})) AS INTEGER)"


def _named(number: str, names: tuple[str, ...], length: int | None = None) -> str:
    branches = " ".join(f"WHEN {n} THEN '{name[:length]}'" for n, name in enumerate(names, 1))
    return f"CASE {number} {branches} END"


def _divided(top: str, bottom: int) -> str:
    """Integer division that rounds towards zero, in SQL that suits both engines."""
    return top if bottom == 1 else f"CAST((({top}) - ({top}) % {bottom}) / {bottom} AS INTEGER)"


_ISO_DAY = _field("ISODOW"), "(weekday({0}) + 1)"
FORMS = [
    *(Form(f"{unit}(day)", _field(unit.upper())) for unit in ("year", "quarter", "month")),
    *(Form(f"{unit}(time)", _field(unit.upper())) for unit in _IN_SECONDS),
    Form("day dayofmonth(day)", _field("DAY")),
    Form("week weekofyear(day)", _field("WEEK")),
    Form("dayofyear(day)", _field("DOY")),
    Form("dayofweek weekday(day)", _field("DOW"), "dayofweek({0}) - 1"),
    Form("isodow(day)", *_ISO_DAY),
    Form("isoyear(day)", _field("ISOYEAR"), _field("YEAROFWEEK")),
    Form(
        "yearweek(day)",
        *(f"{_field(year)} * 100 + {_field('WEEK')}" for year in ("ISOYEAR", "YEAROFWEEK")),
    ),
    Form("decade(day)", _divided(_field("YEAR"), 10)),
    Form("century(day)", _divided(f"{_field('YEAR')} + 99", 100)),
    Form("monthname(day)", _named(_field("MONTH"), _MONTHS)),
    Form("dayname(day)", *(_named(number, _DAYS) for number in _ISO_DAY)),
    Form(
        "epoch(date)",
        "CAST({0} - DATE '1970-01-01' AS {double}) * 86400",
        "CAST(unix_date({0}) AS {double}) * 86400",
    ),
    Form(
        "epoch(time)",
        "CAST(extract(EPOCH FROM {0}) AS {double})",
        "unix_micros(CAST(CAST({0} AS STRING) || 'Z' AS {instant})) / 1e6",
    ),
    Form("epoch(instant)", "CAST(extract(EPOCH FROM {0}) AS {double})", "unix_micros({0}) / 1e6"),
    Form(
        "last_day(day)",
        "CAST(date_trunc('month', CAST({0} AS TIMESTAMP)) + INTERVAL '1 month' AS DATE) - 1",
        "last_day({0})",
    ),
    Form("days_between(day, day)", "({1} - {0})", "datediff({1}, {0})"),
    Form("to_timestamp(whole)", "to_timestamp({0})", "timestamp_seconds({0})"),
    Form("now()", "now()"),
]


def _unit(node: exp.Expr) -> str:
    word = text_constant(node, "unit").lower().replace("centuries", "century").removesuffix("s")
    return _UNITS.get(word, word)


def _month_number(day: str) -> str:
    return f"({_field('YEAR', day)} * 12 + {_field('MONTH', day)} - 1)"


def _whole_months(start: str, end: str, counts_last_day: bool) -> str:
    """The number of completed months between two dates; negative if `end` is the earlier.

    With `counts_last_day`, 31 January to 28 February of a common year is a whole month.
    """

    def forwards(first: str, last: str) -> str:
        is_short = f"{_field('DAY', last)} < {_field('DAY', first)}"
        if counts_last_day:
            is_short += f" AND {_field('DAY', f'({last} + 1)')} > 1"
        months = f"{_month_number(last)} - {_month_number(first)}"
        return f"({months} - CASE WHEN {is_short} THEN 1 ELSE 0 END)"

    return (
        f"(CASE WHEN {start} > {end} THEN -{forwards(end, start)} ELSE {forwards(start, end)} END)"
    )


def _are_dates(values: list[exp.Expr]) -> bool:
    return all(family_at(value) in ("date", "null") or value.is_string for value in values)


def _part(to: Writer, node: exp.Expr) -> str | None:
    *given, value = node.expressions
    unit, inner = _unit(given[0]) if given else name_of_call(node), value.unnest()
    if name_of_call(inner) != "age":
        sql = to.by_form(unit, [value])
        return to.cast(sql, "DOUBLE") if sql and family_at(node) == "double" else sql
    if unit not in ("year", "month") or not _are_dates(inner.expressions):
        return None
    end, start = (to.argument(day, "date") for day in inner.expressions)
    months = _whole_months(start, end, counts_last_day=False)
    sql = _divided(months, 12) if unit == "year" else f"{months} % 12"
    return to.cast(sql, "DOUBLE") if family_at(node) == "double" else sql


def _difference(to: Writer, node: exp.Expr) -> str | None:
    """date_diff counts the boundaries crossed, and date_sub the units completed."""
    unit, ends = _unit(node.expressions[0]), node.expressions[1:]
    is_complete = name_of_call(node).endswith("sub")
    days = to.by_form("days_between", ends)
    if days is None or ((is_complete or unit == "week") and not _are_dates(ends)):
        return None
    if unit in _IN_DAYS:
        return _divided(days, _IN_DAYS[unit])
    if unit not in _IN_MONTHS:
        return None
    start, end = (to.argument(day, "day") for day in ends)
    if is_complete:
        return _divided(_whole_months(start, end, counts_last_day=True), _IN_MONTHS[unit])
    return " - ".join(_divided(_month_number(day), _IN_MONTHS[unit]) for day in (end, start))


def _truncated(to: Writer, node: exp.Expr) -> str | None:
    unit, value = _unit(node.expressions[0]), node.expressions[1]
    if family_at(value) not in ("date", "timestamp", "unknown"):
        return None
    day = to.argument(value, "day")
    if unit in ("year", "quarter", "month", "week"):
        day = to.pick(f"date_trunc('{unit}', CAST({day} AS TIMESTAMP))", f"trunc({day}, '{unit}')")
    elif unit == "decade":
        day = f"make_date({_divided(_field('YEAR', day), 10)} * 10, 1, 1)"
    elif unit != "day":
        return None
    return to.cast(day, "DATE" if family_at(node) == "date" else "TIMESTAMP")


def _make_date(to: Writer, node: exp.Expr) -> str | None:
    if len(node.expressions) != 3:
        return None
    parts = [to.argument(part, "int") for part in node.expressions]
    sql = f"make_date({', '.join(parts)})"
    # Unless spark.sql.ansi.enabled is set, Spark makes NULL of a day that does not exist.
    written = " || '-' || ".join(to.cast(part, "VARCHAR") for part in parts)
    failure = to.failure(f"{described(node)} is no date", f"({written})", "DATE")
    return to.pick(sql, f"coalesce({sql}, CASE WHEN ({written}) IS NOT NULL THEN {failure} END)")


def _interval(to: Writer, node: exp.Expr) -> list[str] | None:
    """The SQL for an interval's months, days and seconds, or None if they cannot be told apart."""
    node = node.unnest()
    if node.meta_get("is_constant") or node.is_string:
        fields = (
            "12 * year(i) + month(i)",
            "day(i)",
            "3600 * hour(i) + 60 * minute(i) + microsecond(i) * 0.000001",
        )
        rows = f"FROM (SELECT CAST({node.sql('duckdb')} AS INTERVAL) AS i)"
        return [f"({duck_types.value_of(f'SELECT {sql} {rows}') or 'NULL'})" for sql in fields]
    if isinstance(node, exp.Mul):
        span, count = sorted([node.this, node.expression], key=lambda n: family_at(n) != "interval")
        parts = _interval(to, span) if family_at(count) == "integer" else None
        return [f"({part} * {to.argument(count, 'int')})" for part in parts] if parts else None
    if isinstance(node, exp.Interval):
        unit, count = node.text("unit").lower().removesuffix("s"), node.this
    elif name_of_call(node).startswith("to_"):
        unit, count = name_of_call(node)[3:].removesuffix("s"), node.expressions[0]
    else:
        return None
    sizes = [sizes.get(unit) for sizes in (_IN_MONTHS, _IN_DAYS, _IN_SECONDS)]
    if family_at(count) != "integer" or not any(sizes):
        return None
    return [f"({size} * {to.argument(count, 'int')})" if size else "0" for size in sizes]


def arithmetic(to: Writer, node: exp.Expr, sign: str) -> str | None:
    time, other = node.expressions or (node.this, node.expression)
    if sign == "+" and family_at(other) in ("date", "timestamp"):
        time, other = other, time
    if sign == "*":
        return None
    if family_at(node) == "integer":
        return to.by_form("days_between", [other, time])
    if family_at(node) == "date":
        return f"{to.argument(time, 'date')} {sign} {to.argument(other, 'int')}"
    if "unknown" in (family_at(time), family_at(other)) and family_at(other) != "interval":
        if family_at(other) == "date":
            return to.by_form("days_between", [other, time])
        return f"{to.sql(time)} {sign} {to.sql(other)}"
    if family_at(node) == "interval" or not (parts := _interval(to, other)):
        return None
    months, days, seconds = parts
    span = f"make_interval(0, {months}, 0, {days}, 0, 0, {seconds})"
    return f"{to.argument(time, 'time')} {sign} {span}"


def _in_zone(to: Writer, node: exp.Expr) -> str | None:
    if len(node.expressions) != 2:
        return None
    zone, value = text_constant(node.expressions[0], "time zone"), node.expressions[1]
    # The engines read abbreviations and offsets differently.
    if not re.fullmatch(r"UTC|[A-Za-z]+(/[A-Za-z_-]+)+", zone):
        return None
    if family_at(value) in ("instant", "unknown"):
        sql = to.sql(value)
        seconds = f"CAST(unix_micros({sql}) AS DECIMAL(18, 0)) * 0.000001"
        in_utc = f"{_EPOCH} + make_dt_interval(0, 0, 0, {seconds})"
        return to.pick(f"timezone('{zone}', {sql})", f"convert_timezone('UTC', '{zone}', {in_utc})")
    sql = to.argument(value, "time")
    if to.dialect == "postgres":
        return f"timezone('{zone}', {sql})"
    # When clocks go back, an hour comes twice: Spark takes the first and DuckDB the second. So only
    # UTC is translated.
    return (
        to.cast(f"CAST({sql} AS STRING) || 'Z'", "TIMESTAMP WITH TIME ZONE")
        if zone == "UTC"
        else None
    )


def _strftime(to: Writer, node: exp.Expr) -> str | None:
    value, layout = sorted(node.expressions, key=lambda part: family_at(part) == "text")
    if family_at(value) not in ("date", "timestamp", "unknown"):
        return None
    day, time = to.argument(value, "day"), to.argument(value, "time")
    weekday = to.pick(*_ISO_DAY).format(day)
    numbers = {
        "Y": (_field("YEAR", day), 4),
        "y": (f"{_field('YEAR', day)} % 100", 2),
        "m": (_field("MONTH", day), 2),
        "d": (_field("DAY", day), 2),
        "j": (_field("DOY", day), 3),
        "V": (_field("WEEK", day), 2),
        "G": (_field(to.pick("ISOYEAR", "YEAROFWEEK"), day), 4),
        "u": (weekday, 1),
        "w": (f"{weekday} % 7", 1),
        "H": (_field("HOUR", time), 2),
        "M": (_field("MINUTE", time), 2),
        "S": (_field("SECOND", time), 2),
    }
    pieces = {f"%-{code}": to.cast(sql, "VARCHAR") for code, (sql, _) in numbers.items()}
    for code, (_, width) in numbers.items():
        pieces[f"%{code}"] = f"lpad({pieces[f'%-{code}']}, {width}, '0')"
    for code, number, names in (("B", _field("MONTH", day), _MONTHS), ("A", weekday, _DAYS)):
        pieces |= {f"%{code}": _named(number, names), f"%{code.lower()}": _named(number, names, 3)}
    pieces["%%"] = "'%'"
    wanted = re.findall(r"%-?.|[^%]+", text_constant(layout, "format"), re.DOTALL)
    if any(piece.startswith("%") and piece not in pieces for piece in wanted):
        return None
    joined = " || ".join(pieces.get(piece) or to.text(piece) for piece in wanted)
    return f"CASE WHEN {day} IS NOT NULL THEN {joined} END"


def _digits(most: int) -> str:
    """A pattern for up to `most` digits. It takes all that are there, and never backtracks."""
    return f"([0-9]{{{most}}}|[0-9]{{1,{most - 1}}}(?![0-9]))"


def _built(to: Writer, parts: Mapping[str, str], target: str, otherwise: str) -> str:
    """SQL for a date or timestamp from its parts, or `otherwise` if there is no such date.

    `parts` is keyed by strftime's letters: Y, m, d, H, M and S.
    """
    year, month, day = (
        parts.get(code, first) for code, first in zip("Ymd", ("1900", "1", "1"), strict=True)
    )
    clock = [parts.get(code, "0") for code in "HMS"]
    is_leap = f"{year} % 4 = 0 AND ({year} % 100 <> 0 OR {year} % 400 = 0)"
    length = (
        f"CASE WHEN {month} IN (4, 6, 9, 11) THEN 30 WHEN {month} <> 2 THEN 31 "
        f"WHEN {is_leap} THEN 29 ELSE 28 END"
    )
    tests = [f"{month} BETWEEN 1 AND 12", f"{day} BETWEEN 1 AND {length}"]
    tests += [
        f"{parts[code]} < {top}"
        for code, top in zip("HMS", (24, 60, 60), strict=True)
        if code in parts
    ]
    sql = f"make_date({year}, {month}, {day})"
    if target != "date":
        maker = to.pick("make_timestamp", "make_timestamp_ntz")
        sql = f"{maker}({', '.join([year, month, day, *clock])})"
    return f"CASE WHEN {' AND '.join(tests)} THEN {sql} ELSE {otherwise} END"


def _strptime(to: Writer, node: exp.Expr) -> str | None:
    text, layout = to.argument(node.expressions[0], "text"), node.expressions[1]
    pattern, codes = r"^\s*", list[str]()
    for piece in re.findall(r"%-?.|\s+|.", text_constant(layout, "format").strip(), re.DOTALL):
        code = piece[-1] if piece.startswith("%") else ""
        if code in tuple("YymdHMS"):
            pattern += _digits(4 if code == "Y" else 2)
        elif code in ("b", "B"):
            names = (name[:3] if code == "b" else name for name in _MONTHS)
            pattern += (
                f"({'|'.join(''.join(f'[{c.upper()}{c.lower()}]' for c in n) for n in names)})"
            )
        elif code:
            return None
        else:
            pattern += r"\s+" if piece.isspace() else re.escape(piece)
        codes += code
    pattern += rf"\s*{end_of_text(to)}"
    parts = {}
    for group, code in enumerate(codes, 1):
        found = captured(to, text, pattern, group)
        number = f"CAST(nullif({found}, '') AS INTEGER)"
        if code == "y":
            # As in DuckDB, 69 to 99 are 1969 to 1999, and 00 to 68 are 2000 to 2068.
            parts["Y"] = f"(1969 + ({number} + 31) % 100)"
        elif code in ("b", "B"):
            branches = (f"WHEN '{name[:3].lower()}' THEN {n}" for n, name in enumerate(_MONTHS, 1))
            parts["m"] = f"CASE lower({to.ordered(f'left({found}, 3)')}) {' '.join(branches)} END"
        else:
            parts[code] = number
    otherwise = "NULL"
    if name_of_call(node) == "strptime":
        otherwise = to.failure(f"cannot read {described(node)}", text, "TIMESTAMP")
    undecided = to.failure(f"only DuckDB can read {described(node)}", text, "TIMESTAMP")
    return (
        f"CASE WHEN {tested(to, text, pattern)} THEN {_built(to, parts, 'timestamp', otherwise)} "
        f"WHEN {matches(to, text, '(?i)^ *(-?infinity|epoch) *$')} THEN {undecided} "
        f"WHEN {text} IS NOT NULL THEN {otherwise} END"
    )


def from_text(to: Writer, text: str, target: str, otherwise: str, undecided: str) -> str:
    """The branches of a CASE that casts text to a date, a timestamp or an instant."""
    clock = r"[ T]([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,6})?)?"
    if target == "instant":
        zone = "(Z|[+-][01][0-9](:[0-5][0-9])?)"
        is_plain = matches(to, text, rf"^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}{clock}{zone}$")
        cast = to.cast(text, "TIMESTAMP WITH TIME ZONE")
        value = f"coalesce({cast}, {undecided})"
        return f"WHEN {is_plain} THEN {value} WHEN {text} IS NOT NULL THEN {undecided}"
    day = "^ *([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})"
    same_marks = "(?:-[0-9]{1,2}-|/[0-9]{1,2}/)"
    is_plain = matches(to, text, f"^ *[0-9]{{4}}{same_marks}[0-9]{{1,2}}({clock})? *$")
    parts = {
        c: f"CAST(nullif({captured(to, text, day, n)}, '') AS INTEGER)"
        for n, c in enumerate("Ymd", 1)
    }
    if target == "timestamp":
        time = "([0-9]+):([0-9]+):?([0-9.]*)"
        for group, code in enumerate("HMS", 1):
            sql_type = "DECIMAL(8, 6)" if code == "S" else "INTEGER"
            parts[code] = (
                f"coalesce(CAST(nullif({captured(to, text, time, group)}, '') AS {sql_type}), 0)"
            )
    is_rare = matches(
        to, text, r"(?i)^\s*(-?[0-9]+[-/ \\][0-9]{1,2}[-/ \\][0-9]{1,2}([^0-9]|$)|-?inf|epoch)"
    )
    value = _built(to, parts, target, otherwise)
    return f"WHEN {is_plain} THEN {value} WHEN {is_rare} THEN {undecided}"


RULES: dict[type[exp.Expr] | str, Rule] = {
    **dict.fromkeys(["date_part", "datepart", "year", "month"], _part),
    **dict.fromkeys(["date_diff", "datediff", "date_sub", "datesub"], _difference),
    **dict.fromkeys(["date_trunc", "datetrunc"], _truncated),
    **dict.fromkeys(["strptime", "try_strptime"], _strptime),
    "date_add": lambda to, node: arithmetic(to, node, "+"),
    "make_date": _make_date,
    "strftime": _strftime,
    "timezone": _in_zone,
}
