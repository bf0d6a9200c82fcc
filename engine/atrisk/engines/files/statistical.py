"""Files of SAS, Stata, SPSS and R, as a stream of DataFrames.

Numbers stay numbers and dates become ISO text. A frame's `attrs["value_labels"]` has the labels
of its codes.
"""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atrisk.engines.files.date_formats import as_dates, clock_of
from atrisk.engines.files.r_files import r_table
from atrisk.engines.files.streams import as_texts, cell_text
from atrisk.engines.files.transport_files import Columns, is_decodable, transport_chunks
from atrisk.errors import StudyError
from atrisk.labels.words import sex_of
from atrisk.spec.sources import Source

STATISTICAL = {
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
    ".rds": "r",
    ".rda": "r",
    ".rdata": "r",
}
_ROWS = 1_000_000
# Stata and transport files come in smaller chunks, which hold less memory. In the other formats,
# pyreadstat passes over all earlier rows to reach a chunk, so few large chunks are quicker.
_VALUES = 2_000_000
_USUAL_SEXES = {"1": "male", "2": "female", "3": "unknown", "9": "unknown"}


def statistical_chunks(path: str, source: Source) -> Iterator[pd.DataFrame]:
    program = STATISTICAL[Path(path).suffix.lower()]
    frames = [r_table(path, source)] if program == "r" else _chunks(path, program, source)
    for frame in frames:
        labels = frame.attrs.pop("value_labels")
        for name in list(labels):
            if _has_unusual_sexes(labels[name]) and not _derives_sex(source):
                sexes = {code: sex_of(text) or text for code, text in labels.pop(name).items()}
                frame[name] = as_texts(frame[name]).replace(sexes)
        frame.attrs["value_labels"] = labels
        yield frame


def _chunks(path: str, program: str, source: Source) -> Iterator[pd.DataFrame]:
    import pyreadstat

    try:
        for columns, meta in _raw_chunks(path, program, source.encoding):
            yield _framed(columns, meta, program)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise StudyError(
            f"{path}: is not a readable {Path(path).suffix} file ({error}). If its text is "
            "not UTF-8, set `encoding` for this table."
        ) from None


def _raw_chunks(path: str, program: str, encoding: str | None) -> Iterator[tuple[Columns, Any]]:
    """The values of each run of rows, with pyreadstat's description of the file."""
    import pyreadstat

    read = partial(
        getattr(pyreadstat, f"read_{program}"),
        path,
        encoding=encoding,
        disable_datetime_conversion=True,
        output_format="dict",
    )
    rows = _ROWS
    if program in ("dta", "xport"):
        meta = read(metadataonly=True)[1]
        rows = min(_ROWS, _VALUES // max(meta.number_columns, 1))
    if program == "xport" and is_decodable(encoding):
        for columns in transport_chunks(path, meta, encoding, rows):
            yield columns, meta
        return
    for offset in count(0, rows):
        columns, meta = read(row_offset=offset, row_limit=rows)
        is_last = max(map(len, columns.values()), default=0) < rows
        yield columns, meta
        if is_last:
            return


def _framed(columns: Columns, meta: Any, program: str) -> pd.DataFrame:
    """This empties `columns`, to free each one's values as soon as they are converted."""
    converted = {}
    for name in list(columns):
        values = columns.pop(name)
        if meta.readstat_variable_types[name] == "string":
            converted[name] = pd.Series(values, dtype="string")
            continue
        numbers = pd.Series(np.asarray(values, dtype="float64"))
        clock = clock_of(program, meta.original_variable_types[name])
        converted[name] = as_dates(numbers, clock) if clock else numbers
    frame = pd.DataFrame(converted)
    # Drop the labels of Stata's missing values .a to .z: text codes in a numeric column.
    frame.attrs["value_labels"] = {
        name: {
            cell_text(code): text
            for code, text in labels.items()
            if isinstance(code, str) == (meta.readstat_variable_types[name] == "string")
        }
        for name, labels in meta.variable_value_labels.items()
    }
    return frame


def _has_unusual_sexes(labels: Mapping[str, str]) -> bool:
    """The labels name both sexes, but the codes are not the usual 1 male and 2 female."""
    sexes = {code: sex for code, text in labels.items() if (sex := sex_of(text))}
    is_usual = sexes.items() <= _USUAL_SEXES.items()
    return {"male", "female"} <= set(sexes.values()) and not is_usual


def _derives_sex(source: Source) -> bool:
    """Whether the study decodes sex itself in `derive`. A bare column name there only renames."""
    own = next((text for name, text in source.derive.items() if name.lower() == "sex"), None)
    return own is not None and not re.fullmatch(r'\s*(\w+|"[^"]+")\s*', own)
