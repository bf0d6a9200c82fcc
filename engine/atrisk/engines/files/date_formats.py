"""Which numeric columns of a SAS, Stata or SPSS file are dates, by their display formats."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from atrisk.engines.files.streams import as_texts


class Clock(NamedTuple):
    """How a number encodes a date: it counts from `origin`, and `per_unit` of it make one `unit`.

    SAS's timestamps count seconds, so 86,400 make a day (D). The other unit is the month (M). For
    Stata's weeks (w), quarters (q) and half-years (h), `per_unit` of them make a year.
    """

    origin: str
    per_unit: int = 1
    unit: str = "D"


_SAS_TIMESTAMPS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|[A-Z]{3}DFDT"
    r"|(E|B|IS)8601(DN|DT|DX|DZ|LX)"
)
_SAS_DATES = (
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MON(NAME|TH|YY)|YYMON|YEAR"
    r"|QTRR?|(PD)?JUL(DAY|IAN|G|I)|WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|NLDATE\w*|(E|B|IS)8601DA"
    r"|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO|H(EB)?DATE|YYWEEK[UVW]"
)
_WIDTH = r"\d*\.?\d*"
_SAS = {
    f"({_SAS_TIMESTAMPS}){_WIDTH}": Clock("1960-01-01", 86_400),
    f"({_SAS_DATES}){_WIDTH}": Clock("1960-01-01"),
}
_FAMILIES = {
    "sas7bdat": _SAS,
    "xport": _SAS,
    "dta": {
        "%-?T?D.*": Clock("1960-01-01"),
        "%-?TC.*": Clock("1960-01-01", 86_400_000),
        "%-?TM.*": Clock("1960-01", 1, "M"),
        "%-?TW.*": Clock("1960", 52, "w"),
        "%-?TQ.*": Clock("1960", 4, "q"),
        "%-?TH.*": Clock("1960", 2, "h"),
    },
    "sav": {f"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR){_WIDTH}": Clock("1582-10-14", 86_400)},
}


def clock_of(program: str, display_format: str | None) -> Clock | None:
    for family, clock in _FAMILIES[program].items():
        if re.fullmatch(family, (display_format or "").upper()):
            return clock
    return None


def as_dates(numbers: pd.Series, clock: Clock) -> pd.Series:
    """As text: `2002-03-15`, or `2002-03` for a month.

    A week, quarter or half-year is written as Stata writes it, `2002q1`, and so is refused as a
    date. A number too large to be a date stays as it is, and is refused too.
    """
    codes, values = pd.factorize(numbers)
    units = np.floor(np.asarray(values) / clock.per_unit)
    is_real = np.abs(units) < 3_000_000
    counts = np.where(is_real, units, 0).astype("int64")
    if clock.unit in ("D", "M"):
        texts = (np.datetime64(clock.origin) + counts).astype(str).tolist()
    else:
        pairs = zip(counts + int(clock.origin), values % clock.per_unit + 1, strict=True)
        texts = [f"{year}{clock.unit}{part:.0f}" for year, part in pairs]
    known = pd.Series(texts, dtype="string")
    known[~is_real] = as_texts(pd.Series(values)[~is_real])
    return pd.Series(known.array.take(codes, allow_fill=True), numbers.index)
