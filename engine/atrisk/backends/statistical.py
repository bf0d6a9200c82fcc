"""Files of SAS, Stata and SPSS, as a stream of DataFrames."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from atrisk.backends.streams import as_texts
from atrisk.errors import StudyError
from atrisk.reading.fields import SEX_WORDS
from atrisk.studyfile.sources import Source

STATISTICAL = {
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
}
_ROWS = 1_000_000


def statistical_chunks(path: str, source: Source) -> Iterator[pd.DataFrame]:
    """SAS, Stata and SPSS. Numbers stay numbers, without their labels; dates become ISO text."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{STATISTICAL[Path(path).suffix.lower()]}")
    offset, size = 0, _ROWS
    while True:
        try:
            frame, meta = read(path, row_offset=offset, row_limit=size, encoding=source.encoding)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise StudyError(f"{path}: cannot be read: {error}") from None
        for name in frame:
            is_number = meta.readstat_variable_types[name] != "string"
            sexes = _unusual_sexes(meta.variable_value_labels.get(name, {}))
            if sexes and "sex" not in map(str.lower, source.derive):
                frame[name] = as_texts(frame[name].map(lambda code, own=sexes: own.get(code, code)))
            elif is_number and pd.api.types.is_numeric_dtype(frame[name]):
                frame[name] = frame[name].astype("float64")
            else:
                frame[name] = as_texts(frame[name])
        yield frame
        offset += size
        if len(frame) < size:
            return


def _unusual_sexes(labels: Mapping[object, str]) -> dict[object, str]:
    """The sex that each code is labelled with, unless that is the usual 1 male and 2 female."""
    found = {
        code: sex
        for code, label in labels.items()
        for sex, words in SEX_WORDS.items()
        if not label.isdigit() and re.fullmatch(words, label.strip().lower())
    }
    return found if len(set(found.values())) == 2 and found != {1: "male", 2: "female"} else {}
