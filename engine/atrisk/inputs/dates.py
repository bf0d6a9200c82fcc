"""The ways in which dates are written. Each becomes a number, YYYYMMDD, with 00 where unknown.

Which ways a column uses, and whether its day or month comes first, is decided from all its values.
Patterns decide what is readable, because engines differ in what their casts let through.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sqlglot import exp

from atrisk.errors import StudyError
from atrisk.inputs.column_profile import ColumnProfile
from atrisk.labels.words import MONTHS
from atrisk.plan.functions import called
from atrisk.plan.values import fill, with_shortcut
from atrisk.spec.sources import Source

# A time with a zone is accepted only at midnight: at other times its day is ambiguous.
_TIME = (
    "([ T:][0-9]{1,2}[:.][0-9]{2}([:.][0-9]{2}([.,][0-9]+)?)?( ?[AaPp][Mm])?"
    "|[ T]00:00:00([.]0+)?(Z| ?UTC|[+-][0-9]{2}(:?[0-9]{2})?))?$"
)
_PAIR = "^[0-9]{1,2}[./-][0-9]{1,2}[./-]"
_NAMED = "^[0-9]{1,2}[. -]{0,2}[A-Za-z]{3,9}[. -]{0,2}"
SHAPES = {
    "iso": "^[0-9]{4}-[0-9]{2}-[0-9]{2}" + _TIME,
    "compact": "^[0-9]{8}([.]0+)?" + _TIME,
    "year_first": "^[0-9]{4}[./-][0-9]{1,2}[./-][0-9]{1,2}" + _TIME,
    "year_month": "^[0-9]{4}[/-][0-9]{1,2}$",
    "year": "^(18|19|20|21)[0-9]{2}([.]0+)?$",
    # R writes 20000000, an unknown day in 2000, as 2e+07.
    "round": "^2[eE][+]0?7$",
    "six": "^[0-9]{6}([.]0+)?$",
    "year_last": _PAIR + "[0-9]{4}" + _TIME,
    "short_year": _PAIR + "[0-9]{2}" + _TIME,
    "named": _NAMED + "[0-9]{4}" + _TIME,
    "named_short_year": _NAMED + "[0-9]{2}" + _TIME,
    "name_first": "^[A-Za-z]{3,9}[.]? [0-9]{1,2},? [0-9]{4}$",
}
_DAY_COUNT = "^-?[0-9]{1,5}([.,][0-9]+)?$"
_SECONDS = "^[0-9]{10,11}([.,][0-9]+)?$"
_DECIMAL_YEAR = "^(1[6-9]|2[0-9])[0-9]{2}([.,][0-9]+)?$"
_NUMBER = "CAST(replace(:x, ',', '.') AS DOUBLE)"
# For each value of `date_numbers`: what such a number looks like, day 0, and the days since then.
_NUMBERINGS = {
    "excel": ("day_count", "1899-12-30", _NUMBER),
    "sas": ("day_count", "1960-01-01", _NUMBER),
    "stata": ("day_count", "1960-01-01", _NUMBER),
    "r": ("day_count", "1970-01-01", _NUMBER),
    "spss": ("seconds", "1582-10-14", f"{_NUMBER} / 86400"),
    # The R package Epi counts years of 365.25 days from 1970.
    "decimal_year": ("decimal_year", "1970-01-01", f"({_NUMBER} - 1970) * 365.25 + 0.49"),
}
_NUMBERS_KEY = 'date_numbers = "excel", "sas", "stata", "r", "spss" or "decimal_year"'
_ENOUGH_YEARS = 10
_YEAR = "(1[6-9][0-9]{2}|2[0-9]{3}|9999)"
# The usual layouts of a whole date, as formats of `strptime`. Day and month may be swapped.
_LAYOUTS = {
    "%Y-%m-%d": f"^{_YEAR}-[0-9]{{2}}-[0-9]{{2}}$",
    "%Y%m%d": f"^{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])$",
    **{f"%d{s}%m{s}%Y": f"^[0-9]{{1,2}}[{s}][0-9]{{1,2}}[{s}]{_YEAR}$" for s in "./-"},
}
PATTERNS = {
    **SHAPES,
    **_LAYOUTS,
    "day_first": "^(1[3-9]|[23][0-9])[./-][0-9]{1,2}[./-][0-9]{4}",
    "month_first": "^[0-9]{1,2}[./-](1[3-9]|[23][0-9])[./-][0-9]{4}",
    "dotted": "^[0-9]{1,2}[.][0-9]{1,2}[.][0-9]{4}",
    "fits_month": "^(18|19|20)[0-9]{2}(0[0-9]|1[0-2]|99)([.]0+)?$",
    "later_month": "^[0-9]{4}(0[2-9]|1[0-2])([.]0+)?$",
    "six_with_zeros": "^(00[0-9]{4}|[0-9]{4}00)$",
    "partial": "^[0-9]{4}(00[0-9]{2}|[0-9]{2}00)([^0-9]|$)"
    "|^0{1,2}[./-]|^[0-9]{1,4}([./-][0-9]{1,2}[./-]0{1,2}([^0-9]|$)|[./-]0{1,2}[./-])"
    "|^(00[0-9]{4}|[0-9]{4}00)$"
    "|^[12][0-9]{3}(99[0-9]{2}|[0-9]{2}99)([^0-9]|$)|^[12][0-9]{3}[./-][0-9]{1,2}[./-]99([^0-9]|$)"
    "|^[0-9]{1,4}[./-]99[./-]|^99[./-][0-9]{1,2}[./-][0-9]{4}",
    "day_count": _DAY_COUNT,
    "seconds": _SECONDS,
    "decimal_year": _DECIMAL_YEAR,
    # As a day count from 1960, 29000 is in 2039.
    "late_count": "^(29|[3-9][0-9])[0-9]{3}([.,][0-9]+)?$",
}
_ENOUGH_MONTHS = 8

_DASHED = "translate(:x, './ T:', '-----')"
_MONTH = "CASE upper(substring({}, 1, 3)) " + " ".join(
    f"WHEN '{k}' THEN {n}" for k, n in MONTHS.items()
)


def _digits(start: int, length: int, text: str = ":x") -> str:
    return f"CAST(substring({text}, {start}, {length}) AS INTEGER)"


def _part(number: int) -> str:
    return f"CAST(split_part({_DASHED}, '-', {number}) AS INTEGER)"


def _key(year: str, month: str = "0", day: str = "0") -> str:
    return f"{year} * 10000 + {month} * 100 + {day}"


def _has_day_counts(profile: ColumnProfile) -> bool:
    """Whether a fifth or more of the rows are bare numbers but not years: too many for typos."""
    rows = profile.rows
    counts = rows["day_count"] - rows["year"]
    return counts > 0 and counts * 5 >= rows["any"]


@dataclass(frozen=True)
class DateColumn:
    label: str
    """The table and column, for messages."""
    source: Source
    profile: ColumnProfile
    others: list[ColumnProfile]
    """The table's other dates, which settle the order of day and month if this one does not."""
    native: str | None = None
    """`sas` or `stata`, where the table is that program's file."""

    @cached_property
    def numbering(self) -> str | None:
        """How the column's bare numbers stand for dates, if they do.

        1978 is a year or, counted from 1960, 1 June 1965. Other values of the table say which.
        """
        rows, stated = self.profile.rows, self.source.date_numbers
        if stated in ("spss", "decimal_year"):
            return stated
        if rows["year"] and rows["year"] == rows["any"]:
            is_surely_years = self.profile.values["year"] >= _ENOUGH_YEARS
            has_counts = any(map(_has_day_counts, self.others))
            if stated and not is_surely_years:
                return stated
            if stated or (has_counts and not is_surely_years):
                raise StudyError(
                    f"{self.label}: its numbers could be years, or day counts like the table's "
                    "other dates. If they are years, map the column to a name that ends in _year, "
                    f"such as birth_year. If not, set {_NUMBERS_KEY}."
                )
            return None
        if stated or not (_has_day_counts(self.profile) or rows["seconds"] * 2 > rows["any"]):
            return stated
        is_native = rows["day_count"] == rows["any"] > rows["decimal_year"]
        is_late = any(profile.rows["late_count"] for profile in (self.profile, *self.others))
        if self.native and is_native and not is_late:
            return self.native
        return self._ask("has numbers in place of dates", _NUMBERS_KEY)

    @property
    def partial_rows(self) -> int:
        rows = self.profile.rows
        count = rows["partial"] + rows["year_month"] + rows["round"]
        if rows["six"] and self._six_digits() in ("yyyymm", "yyyyww"):
            # Those with zeros are already counted under `partial`.
            count += rows["six"] - rows["six_with_zeros"]
        if not self.numbering:
            count += rows["year"]
        return count

    @property
    def layout(self) -> str | None:
        """The `strptime` format of all the column's dates, if they share one and none is partial.

        `strptime` then reads them just as the patterns would, in a fraction of the time.
        """
        rows = self.profile.rows
        if self.partial_rows or self.numbering:
            return None
        layout = next((name for name in _LAYOUTS if rows[name] == rows["any"]), None)
        if layout and layout.startswith("%d") and self._order() == "mdy":
            return layout.translate(str.maketrans("dm", "md"))
        return layout

    def key(self, text: exp.Expr, is_profiled: bool = True) -> exp.Expr:
        """The number YYYYMMDD, or NULL where the text has none of the column's shapes.

        `is_profiled`: the profile covered every row that the result will be computed for.
        """
        rows = self.profile.rows
        found = [s for s in SHAPES if rows[s] > (rows["iso"] if s == "year_first" else 0)]
        cases = exp.Case()
        if self.numbering:
            shape, origin, days = _NUMBERINGS[self.numbering]
            day = f"(DATE '{origin}' + CAST(floor({days}) AS INTEGER))"
            key = f"CAST({_key(f'year({day})', f'month({day})', f'day({day})')} AS INTEGER)"
            is_number = fill("regexp_matches(:x, :p)", text, p=exp.Literal.string(PATTERNS[shape]))
            cases = cases.when(is_number, fill(key, text), copy=False)
        for shape in dict.fromkeys([*found, "iso", "compact"]):
            is_shape = fill("regexp_matches(:x, :p)", text, p=exp.Literal.string(SHAPES[shape]))
            cases = cases.when(is_shape, fill(self._template(shape), text), copy=False)
        has_one_shape = len(found) == 1 and rows[found[0]] == rows["any"] and not self.numbering
        if is_profiled and has_one_shape:
            return with_shortcut(cases, fill(self._template(found[0]), text))
        return cases

    def _template(self, shape: str) -> str:
        match shape:
            case "iso":
                return _key(_digits(1, 4), _digits(6, 2), _digits(9, 2))
            case "compact":
                return _digits(1, 8)
            case "year_first":
                return _key(_part(1), _part(2), _part(3))
            case "year_month":
                return _key(_part(1), _part(2))
            case "year":
                return _key(_digits(1, 4))
            case "round":
                return "CASE WHEN :x IS NOT NULL THEN 20000000 END"
            case "six":
                return self._from_six_digits()
            case "year_last":
                if self._order() == "dmy":
                    return _key(_part(3), month=_part(2), day=_part(1))
                return _key(_part(3), month=_part(1), day=_part(2))
            case "short_year":
                order = self.source.date_order or self._ask(
                    "has dates such as 01/02/03", 'date_order = "dmy", "mdy" or "ymd"'
                )
                parts = {letter: _part(n) for n, letter in enumerate(order, 1)}
                return _key(self._year(parts["y"]), parts["m"], parts["d"])
            case "name_first":
                day = "CAST(replace(split_part(:x, ' ', 2), ',', '') AS INTEGER)"
                return _key(
                    "CAST(split_part(:x, ' ', 3) AS INTEGER)", _MONTH.format(":x") + " END", day
                )
        rest = "regexp_replace(:x, '^[^A-Za-z]+', '')"
        year = f"regexp_replace({rest}, '^[^0-9]+', '')"
        year = _digits(1, 4, year) if shape == "named" else self._year(_digits(1, 2, year))
        day = "CAST(regexp_replace(:x, '[^0-9].*$', '') AS INTEGER)"
        return _key(year, _MONTH.format(rest) + " END", day)

    def _from_six_digits(self) -> str:
        match self._six_digits():
            case "yyyymm":
                return f"{_digits(1, 6)} * 100"
            case "yymmdd":
                return _key(self._year(_digits(1, 2)), _digits(3, 2), _digits(5, 2))
            case "ddmmyy":
                return _key(self._year(_digits(5, 2)), _digits(3, 2), _digits(1, 2))
        # 4 January is always in week 1.
        day = f"(make_date({_digits(1, 4)}, 1, 4) + 7 * ({_digits(5, 2)} - 1))"
        key = _key(f"year({day})", f"month({day})", f"day({day})")
        return (
            f"CASE WHEN {_digits(5, 2)} = 0 THEN {_digits(1, 6)} * 100 "
            f"WHEN {_digits(1, 4)} > 0 AND {_digits(5, 2)} <= 53 THEN CAST({key} AS INTEGER) END"
        )

    def _six_digits(self) -> str:
        """Weeks and days are ruled out by enough different values, none of them past the 12th.

        Values that end in 00 or 01 do not count: they may all be the first day of a month.
        """
        values = self.profile.values
        if self.source.six_digit_dates:
            return self.source.six_digit_dates
        if values["fits_month"] == values["six"] and values["later_month"] >= _ENOUGH_MONTHS:
            return "yyyymm"
        return self._ask(
            "has six-digit dates, which can be read in more than one way",
            'six_digit_dates = "yyyymm", "yymmdd", "ddmmyy" or "yyyyww"',
        )

    def _order(self) -> str:
        if self.source.date_order in ("dmy", "mdy"):
            return self.source.date_order
        for profiles in ([self.profile], self.others):
            days, months = (
                sum(s.rows[name] for s in profiles) for name in ("day_first", "month_first")
            )
            if days and months:
                self._ask("has dates with the day first and dates with the month first", _ORDER_KEY)
            if days or months:
                return "dmy" if days else "mdy"
        if self.profile.rows["dotted"] == self.profile.rows["year_last"]:
            return "dmy"
        return self._ask(
            "has dates such as 01/02/2003, and none shows which is the day", _ORDER_KEY
        )

    def _year(self, two_digits: str) -> str:
        first = self.source.two_digit_years_from or self._ask(
            "has years of two digits", "two_digit_years_from to the earliest year they can mean"
        )
        return f"({first} + ({two_digits} + 100 - {int(first) % 100}) % 100)"

    def _ask(self, cause: str, key: str) -> str:
        raise StudyError(f"{self.label}: {cause}. For this table, set {key}.")


_ORDER_KEY = 'date_order = "dmy" or "mdy"'
_MONTH_DAYS = """CASE
    WHEN :m = 2 AND :y % 4 = 0 AND (:y % 100 <> 0 OR :y % 400 = 0) THEN 29
    WHEN :m = 2 THEN 28
    WHEN :m IN (4, 6, 9, 11) THEN 30
    ELSE 31
END"""

PARTS = {
    "y": "CAST((:x - :x % 10000) / 10000 AS INTEGER)",
    # An unknown month or day is 00 or 99. The year 9999 is a real date only as an open end.
    "m": "CAST((:x % 10000 - :x % 100) / 100 AS INTEGER) % 99",
    "d": "CAST(:x % 100 AS INTEGER) % 99",
}


def imputed(parts: Mapping[str, exp.Expr], rule: str) -> exp.Expr:
    """The date of :y, :m and :d, with unknown parts imputed by a rule of `register.fill_dates`."""
    if rule != "middle":
        return fill(BOUNDS["earliest" if rule == "first" else "latest"], **parts)
    day = called("imputed_date", *parts.values())
    return fill(f"CASE WHEN {_IS_REAL} THEN :x END", day, **parts)


def parts_of(key: exp.Expr) -> dict[str, exp.Expr]:
    return {part: fill(template, key) for part, template in PARTS.items()}


_IS_REAL = (
    "(:y BETWEEN 1600 AND 2999 OR (:y = 9999 AND :m > 0)) AND :m <= 12 "
    f"AND (:d <= 28 OR :d <= {_MONTH_DAYS})"
)
# Each of these is NULL unless :y, :m and :d make a real date.
WHOLE_DATE = f"CASE WHEN :m > 0 AND :d > 0 AND {_IS_REAL} THEN make_date(:y, :m, :d) END"
_BOUND = f"""CASE WHEN {_IS_REAL} THEN CASE
    WHEN :m = 0 THEN make_date(:y, {{}})
    WHEN :d = 0 THEN make_date(:y, :m, {{}})
    ELSE make_date(:y, :m, :d)
END END"""
# The first and the last day that a date could be, where its month or day is unknown (0).
BOUNDS = {"earliest": _BOUND.format("1, 1", "1"), "latest": _BOUND.format("12, 31", _MONTH_DAYS)}
